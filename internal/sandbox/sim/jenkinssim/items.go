package jenkinssim

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode"
)

const (
	folderClass = "com.cloudbees.hudson.plugins.folder.Folder"
	jobClass    = "hudson.model.FreeStyleProject"
)

type item struct {
	class, name, fullName string
	parent                *item
	// children go by their key. A job has nil.
	children map[string]*item
	config   config
	// viewDescription is that of a folder's primary view.
	viewDescription string
}

// key ignores case only at the top. Source: Jenkins.items, DefaultChildLoader.
func (it *item) key(name string) string {
	if it.parent == nil {
		return strings.ToLower(name)
	}
	return name
}

func (it *item) child(name string) *item { return it.children[it.key(name)] }

func (it *item) title() string { return cmp.Or(it.config.DisplayName, it.name) }

func (it *item) add(name string, settings config) *item {
	made := &item{class: jobClass, name: name, fullName: strings.TrimPrefix(it.fullName+"/"+name, "/"), parent: it, config: settings}
	if settings.XMLName.Local == folderClass {
		made.class, made.children = folderClass, map[string]*item{}
	}
	it.children[it.key(name)] = made
	return made
}

func (it *item) delete() { delete(it.parent.children, it.parent.key(it.name)) }

// rename changes no role: their patterns are plain text. Source: AbstractItem.renameTo.
func (it *item) rename(name string) {
	it.delete()
	it.name, it.parent.children[it.parent.key(name)] = name, it
	it.parent.walk(func(below *item) { below.fullName = strings.TrimPrefix(below.parent.fullName+"/"+below.name, "/") })
}

func (it *item) walk(visit func(*item)) {
	for _, child := range it.children {
		visit(child)
		child.walk(visit)
	}
}

// Source: Jenkins.getItem, AbstractFolder.getItem, Api.
func (s *Server) serveItem(c call, it *item, path string) {
	if below, found := strings.CutPrefix(path, "job/"); found {
		name, rest, _ := strings.Cut(below, "/")
		if child := it.child(name); child != nil && s.holds(c.caller, itemRead, child.fullName) {
			s.serveItem(c, child, rest)
		} else {
			s.notFound(c)
		}
		return
	}
	switch {
	case path == "api/json":
		c.api(s.itemBean(c, it))
	case path == "createItem" && it.children != nil:
		s.createItem(c, it)
	case it == s.root:
		s.notFound(c)
	default:
		s.serveItemAction(c, it, path)
	}
}

func (s *Server) serveItemAction(c call, it *item, action string) {
	switch {
	case action == "config.xml":
		s.serveConfig(c, it)
	case action == "submitDescription":
		s.submitDescription(c, it)
	case action == "view/All/api/json" && it.class == folderClass:
		// Source: View.
		c.api(object{"_class": "hudson.model.AllView", "description": it.viewDescription})
	case action == "doDelete":
		// Source: AbstractItem.doDoDelete, and HttpDeletable for the next.
		if c.isPost() && s.permits(c, itemDelete, it) {
			it.delete()
			c.redirect("/")
		}
	case action == "" && c.r.Method == http.MethodDelete:
		if s.permits(c, itemDelete, it) {
			it.delete()
			c.w.WriteHeader(http.StatusNoContent)
		}
	case action == "disable", action == "enable":
		// A plain folder accepts these and does nothing. Source: AbstractFolder.
		if c.isPost() && s.permits(c, itemConfigure, it) {
			c.redirect(".")
		}
	case strings.HasPrefix(action, domainsPath) && it.class == folderClass && s.hasPlugin("credentials"):
		s.serveCredentials(c, it, strings.TrimPrefix(action, domainsPath))
	default:
		s.notFound(c)
	}
}

// Source: AbstractItem.doSubmitDescription, which AbstractFolder passes on to its primary view.
func (s *Server) submitDescription(c call, it *item) {
	if !c.isPost() || !s.permits(c, itemConfigure, it) {
		return
	}
	if it.class == folderClass {
		it.viewDescription = c.r.FormValue("description")
	} else {
		it.config.Description = c.r.FormValue("description")
	}
	c.redirect(".")
}

func (it *item) summary() object {
	bean := object{"_class": it.class, "name": it.name, "fullName": it.fullName, "displayName": it.title(), "description": nil}
	if it.config.Description != "" {
		bean["description"] = it.config.Description
	}
	return bean
}

func (s *Server) itemBean(c call, it *item) object {
	bean := it.summary()
	if it == s.root {
		bean = object{"_class": it.class, "useCrumbs": !s.options.NoCrumbs, "useSecurity": true, "numExecutors": s.options.Executors}
	}
	if it.children != nil {
		jobs := []object{}
		for _, name := range slices.Sorted(maps.Keys(it.children)) {
			if child := it.children[name]; s.holds(c.caller, itemRead, child.fullName) {
				jobs = append(jobs, child.summary())
			}
		}
		bean["jobs"] = jobs
	}
	return bean
}

// Source: ItemGroupMixIn.createTopLevelItem, Jenkins.checkGoodName.
func (s *Server) createItem(c call, parent *item) {
	if !c.isPost() || !s.permits(c, itemCreate, parent) {
		return
	}
	name := strings.TrimSpace(c.r.URL.Query().Get("name"))
	unsafe := strings.ContainsAny(name, `?*/\%!@#$^&|<>[]:;`) || strings.ContainsFunc(name, unicode.IsControl)
	switch {
	case !strings.Contains(c.r.Header.Get("Content-Type"), "/xml"):
		c.reject("No mode given")
	case name == "" || unsafe || strings.HasSuffix(name, "."):
		c.reject(fmt.Sprintf("%q is an unsafe name", name))
	case parent.child(name) != nil:
		c.reject("A job already exists with the name " + name)
	default:
		if settings, ok := s.readConfig(c); ok {
			parent.add(name, settings)
		}
	}
}
