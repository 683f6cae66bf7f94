package gitlabsim

import (
	"maps"
	"net/http"
	"strings"
)

// Evidence is what a route's answers rest on. No GitLab server was recorded.
type Evidence string

// The kinds of Evidence. Each group of routes below names its files in GitLab's repository.
const (
	InSource   Evidence = "read in source"
	Documented Evidence = "documented"
)

// Routes counts the routes by their evidence. The server refuses any other.
func (s *Server) Routes() map[Evidence]int { return maps.Clone(s.evidence) }

func (s *Server) route() {
	s.mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { noRoute().write(w) })
	// The OpenAPI file.
	s.on(Documented, "GET /metadata", s.metadata)
	s.on(Documented, "GET /version", s.metadata)
	s.on(Documented, "GET /personal_access_tokens/self", s.ownToken)
	s.on(Documented, "GET /personal_access_tokens", s.adminOnly(s.listPersonalTokens))
	s.on(Documented, "GET /deploy_tokens", s.adminOnly(s.listAllDeployTokens))
	// lib/api/deploy_keys.rb
	s.on(InSource, "GET /deploy_keys", s.adminOnly(s.listAllDeployKeys))
	// lib/api/namespaces.rb
	s.on(InSource, "GET /namespaces/{id}", s.showNamespace)
	s.on(InSource, "GET /namespaces/{id}/exists", s.namespaceExists)
	s.routeUsers()
	s.routeGroups()
	s.routeProjects()
	s.routeAccess("/groups/{id}", s.withGroup)
	s.routeAccess("/projects/{id}", s.withProject)
}

func noRoute() answer {
	return answer{http.StatusNotFound, map[string]string{"error": "404 Not Found"}}
}

func (s *Server) on(evidence Evidence, pattern string, handle handler) {
	s.evidence[evidence]++
	s.mux.HandleFunc(strings.Replace(pattern, " ", " /api/v4", 1), s.serve(handle))
}

func (s *Server) routeUsers() {
	admin := func(handle func(*call, *user) answer) handler { return s.adminOnly(s.withUser(handle)) }
	// doc/api/users.md and the OpenAPI file.
	s.on(Documented, "GET /user", s.currentUser)
	s.on(Documented, "GET /users/{id}/emails", admin(s.listEmails))
	s.on(Documented, "POST /users/{id}/emails", requires(admin(s.addEmail), "email"))
	s.on(Documented, "GET /users/{id}/projects", s.withUser(s.listPersonalProjects))
	// lib/api/users.rb
	s.on(InSource, "GET /users", s.listUsers)
	s.on(InSource, "POST /users", s.adminOnly(requires(s.createUser, "email", "name", "username")))
	s.on(InSource, "GET /users/{id}", s.withUser(s.showUser))
	s.on(InSource, "PUT /users/{id}", admin(s.updateUser))
	s.on(InSource, "DELETE /users/{id}", admin(s.deleteUser))
	s.on(InSource, "POST /users/{id}/block", admin(s.block))
	s.on(InSource, "POST /users/{id}/unblock", admin(s.unblock))
	s.on(InSource, "GET /users/{id}/memberships", admin(s.listMemberships))
	s.routeAttributes("/users/{id}", func(handle attributeHandler) handler {
		return s.withUser(func(c *call, u *user) answer { return handle(c, u.attributes) })
	})
}

type attributeHandler func(*call, map[string]string) answer

func (s *Server) routeAttributes(base string, with func(attributeHandler) handler) {
	// lib/api/custom_attributes_endpoints.rb
	s.on(InSource, "PUT "+base+"/custom_attributes/{key}", s.adminOnly(requires(with(setAttribute), "value")))
	s.on(InSource, "DELETE "+base+"/custom_attributes/{key}", s.adminOnly(with(s.deleteAttribute)))
}

func (s *Server) routeGroups() {
	// lib/api/groups.rb
	s.on(InSource, "GET /groups", s.limited("groups", 200, s.listGroups))
	s.on(InSource, "POST /groups", requires(s.createGroup, "name", "path"))
	s.on(InSource, "GET /groups/{id}", s.limited("group", 400, s.withGroup(s.showGroup)))
	s.on(InSource, "PUT /groups/{id}", s.withGroup(s.update))
	s.on(InSource, "DELETE /groups/{id}", s.withGroup(s.deleteGroup))
	s.on(InSource, "POST /groups/{id}/restore", s.withGroup(s.restoreGroup))
	s.on(InSource, "GET /groups/{id}/subgroups", s.withGroup(func(c *call, g *node) answer { return s.pageGroups(c, g.children) }))
	s.on(InSource, "GET /groups/{id}/descendant_groups", s.withGroup(func(c *call, g *node) answer { return s.pageGroups(c, g.descendants()) }))
	s.on(InSource, "GET /groups/{id}/projects", s.withGroup(s.listGroupProjects))
	s.on(InSource, "POST /groups/{id}/share", requires(s.withGroup(s.share), "group_id", "group_access"))
	s.on(InSource, "DELETE /groups/{id}/share/{group}", s.withGroup(s.unshare))
	if s.since("18.0") {
		s.on(InSource, "POST /groups/{id}/archive", s.limited("archive", 60, s.withGroup(s.archiver(true))))
		s.on(InSource, "POST /groups/{id}/unarchive", s.limited("archive", 60, s.withGroup(s.archiver(false))))
	}
	s.routeAttributes("/groups/{id}", func(handle attributeHandler) handler {
		return s.withGroup(func(c *call, g *node) answer { return handle(c, g.attributes) })
	})
	// lib/api/group_variables.rb
	s.on(InSource, "GET /groups/{id}/variables", s.withVariables(func(c *call, g *node) answer { return paged(s, c, g.variables, itself) }))
	s.on(InSource, "POST /groups/{id}/variables", requires(s.withVariables(createVariable), "key", "value"))
	s.on(InSource, "PUT /groups/{id}/variables/{key}", s.withVariable(updateVariable))
	s.on(InSource, "DELETE /groups/{id}/variables/{key}", s.withVariable(deleteVariable))
	// The OpenAPI file, and doc/api/group_ldap_links.md.
	s.routeItems(Documented, "/groups/{id}", s.withGroup, map[string]string{"milestones": "title", "labels": "name"})
	if s.options.Enterprise {
		s.routeItems(Documented, "/groups/{id}", s.withGroup, map[string]string{"wikis": "title", "epics": "title", "hooks": "url"})
		s.on(Documented, "POST /groups/{id}/ldap_group_links", requires(s.withGroup(addLDAPLink), "provider", "group_access"))
		s.on(Documented, "POST /groups/{id}/saml_group_links", requires(s.withGroup(addSAMLLink), "saml_group_name", "access_level"))
	}
}

// routeItems serves collections, each with the field that an item must have.
func (s *Server) routeItems(evidence Evidence, base string, with func(nodeHandler) handler, collections map[string]string) {
	for collection, field := range collections {
		s.on(evidence, "GET "+base+"/"+collection, with(s.itemLister(collection)))
		s.on(evidence, "POST "+base+"/"+collection, requires(with(s.itemAdder(collection, field)), field))
	}
}

func (s *Server) routeProjects() {
	// The OpenAPI file. What an archived project bars is in config/authz/permission_groups/internal/project/archived.yml.
	s.on(Documented, "GET /projects", func(c *call) answer { return paged(s, c, filter(byID(s.projects), s.sees), s.viewNode) })
	s.on(Documented, "POST /projects", requires(s.createProject, "name", "namespace_id"))
	// A literal "user" would make this pattern clash with those of a project's members.
	s.on(Documented, "POST /projects/{owner}/{id}", func(c *call) answer {
		if c.PathValue("owner") != "user" {
			return noRoute()
		}
		return s.adminOnly(requires(s.withUser(s.createPersonalProject), "name"))(c)
	})
	s.on(Documented, "GET /projects/{id}", s.withProject(func(_ *call, p *node) answer { return ok(s.viewNode(p)) }))
	s.on(Documented, "PUT /projects/{id}", s.withProject(s.update))
	s.on(Documented, "DELETE /projects/{id}", s.withProject(s.deleteProject))
	s.on(Documented, "POST /projects/{id}/archive", s.withProject(s.archiveProject(true)))
	s.on(Documented, "POST /projects/{id}/unarchive", s.withProject(s.archiveProject(false)))
	s.on(Documented, "GET /projects/{id}/forks", s.withProject(s.listForks))
	for _, collection := range []string{"protected_branches", "protected_tags"} {
		s.on(Documented, "GET /projects/{id}/"+collection, s.withProject(s.protectionLister(collection)))
	}
	s.on(Documented, "POST /projects/{id}/share", requires(s.withProject(s.share), "group_id", "group_access"))
	s.on(Documented, "DELETE /projects/{id}/share/{group}", s.withProject(s.unshare))
	s.routeItems(Documented, "/projects/{id}", s.withProject, map[string]string{"deploy_keys": "title", "hooks": "url", "remote_mirrors": "url"})
}

// routeAccess serves what groups and projects have alike.
func (s *Server) routeAccess(base string, with func(nodeHandler) handler) {
	// lib/api/members.rb
	s.on(InSource, "GET "+base+"/members", with(func(c *call, n *node) answer { return s.pageMembers(c, n.members) }))
	s.on(InSource, "GET "+base+"/members/all", s.limited("members", 200, with(func(c *call, n *node) answer { return s.pageMembers(c, n.allMembers()) })))
	s.on(InSource, "GET "+base+"/members/{user}", with(func(c *call, n *node) answer { return showMember(c, n.members) }))
	s.on(InSource, "GET "+base+"/members/all/{user}", with(func(c *call, n *node) answer { return showMember(c, n.allMembers()) }))
	s.on(InSource, "POST "+base+"/members", requires(with(s.addMember), "access_level"))
	s.on(InSource, "PUT "+base+"/members/{user}", requires(with(s.withMember(s.editMember)), "access_level"))
	s.on(InSource, "DELETE "+base+"/members/{user}", s.limited("leave "+base, 60, with(s.withMember(s.removeMember))))
	// lib/api/resource_access_tokens.rb
	s.on(InSource, "GET "+base+"/access_tokens", with(s.listTokens))
	s.on(InSource, "POST "+base+"/access_tokens", requires(with(s.createToken), "name"))
	s.on(InSource, "DELETE "+base+"/access_tokens/{token}", with(s.withToken(s.revokeToken)))
	s.on(InSource, "POST "+base+"/access_tokens/{token}/rotate", with(s.withToken(s.rotateToken)))
	// lib/api/invitations.rb
	s.routeItems(InSource, base, with, map[string]string{"invitations": "email"})
	// The OpenAPI file.
	s.routeItems(Documented, base, with, map[string]string{"deploy_tokens": "name"})
}
