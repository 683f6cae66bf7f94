package nexusserver

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

const (
	rolesPath      = "/v1/security/roles"
	privilegesPath = "/v1/security/privileges"
	selectorsPath  = "/v1/security/content-selectors"
	// selectorType is the type of a privilege on a content selector.
	selectorType = "repository-content-selector"
)

var selectedFolder = regexp.MustCompile(`path =\^ "(/[^"]+/)"`)

type role struct {
	Privileges []string `json:"privileges"`
	Roles      []string `json:"roles"`
}

type privilege struct {
	Name       string   `json:"name"`
	Repository string   `json:"repository"`
	Selector   string   `json:"contentSelector"`
	Actions    []string `json:"actions"`
}

func roleIDs(key string) []string {
	return []string{key + "-admin", key + "-master", key + "-developer", key + "-viewer"}
}

func selectorNames(key string) []string { return []string{key + "-maven", key + "-raw"} }

// privilegesOf lists the privileges on the project's selectors.
func (s *Server) privilegesOf(key string) []privilege {
	return slices.DeleteFunc(must(Get[[]privilege](s, privilegesPath)), func(p privilege) bool {
		return !slices.Contains(selectorNames(key), p.Selector)
	})
}

// partsOf lists the paths of the project's roles, privileges and selectors, in an order in which they can be deleted.
func (s *Server) partsOf(key string) (paths []string) {
	ids, privileges := roleIDs(key), s.privilegesOf(key)
	for _, p := range privileges {
		// A custom role is known by its privilege: PAY-tester by PAY-raw-tester.
		if word, found := strings.CutPrefix(p.Name, p.Selector+"-"); found && !slices.Contains(ids, key+"-"+word) {
			ids = append(ids, key+"-"+word)
		}
	}
	for _, id := range ids {
		paths = append(paths, rolesPath+"/"+id)
	}
	for _, p := range privileges {
		paths = append(paths, privilegesPath+"/"+p.Name)
	}
	for _, name := range selectorNames(key) {
		paths = append(paths, selectorsPath+"/"+name)
	}
	return slices.DeleteFunc(paths, func(path string) bool { return !s.exists(path) })
}

// placesOf finds where a project keeps content: by its selectors, or else where raw's default is.
func (s *Server) placesOf(key string) (places []place) {
	privileges, repositories := s.privilegesOf(key), must(Get[[]repository](s, "/v1/repositories"))
	for _, name := range selectorNames(key) {
		selector, err := Get[struct{ Expression string }](s, selectorsPath+"/"+name)
		if errors.Is(err, errAbsent) {
			continue
		}
		folder := selectedFolder.FindStringSubmatch(must(selector, err).Expression)
		for _, in := range repositories {
			granted := slices.ContainsFunc(privileges, func(p privilege) bool { return p.Selector == name && p.Repository == in.Name })
			if granted && folder != nil && in.Type == "hosted" {
				places = append(places, place{in, folder[1]})
			}
		}
	}
	if len(places) == 0 {
		return []place{{repository{Name: RawHosted, Format: "raw", Type: "hosted"}, "/" + strings.ToLower(key) + "/"}}
	}
	return places
}

func innerName(key string) string { return "inner-of-" + key }
