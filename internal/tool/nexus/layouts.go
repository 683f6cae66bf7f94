package nexus

import (
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	// dockerRoot is also the path that docker login reads.
	dockerRoot    = "/v2/"
	maxPathLength = 200
)

// layout is how one type of repository arranges its content.
type layout struct {
	name   tool.RepositoryType
	format string
	// root comes before a project's path.
	root              string
	defaultRepository string
	// keyIsPath is set where the lower-case key is a safe default.
	keyIsPath bool
	path      *regexp.Regexp
	pathRule  string
}

var (
	docker = &layout{
		name: "docker", format: "docker", root: dockerRoot, defaultRepository: "docker-registry", keyIsPath: true,
		path:     regexp.MustCompile(`^[a-z0-9]+(([./]|__?|-+)[a-z0-9]+)*$`),
		pathRule: "the start of an image name, in lower case, such as pay or shop/pay",
	}
	maven = &layout{
		name: "maven", format: "maven2", root: "/",
		path:     regexp.MustCompile(`^\w[\w-]*(/\w[\w.-]*)*$`),
		pathRule: "the project's own group id, such as com/example/pay",
	}
	npm = &layout{
		name: "npm", format: "npm", root: "/@", keyIsPath: true,
		path:     regexp.MustCompile(`^[a-z0-9][a-z0-9._-]*$`),
		pathRule: "one scope, in lower case, such as @pay",
	}
	raw = &layout{
		name: "raw", format: "raw", root: "/", keyIsPath: true,
		path:     regexp.MustCompile(`^\w[\w.-]*(/\w[\w.-]*)*$`),
		pathRule: "folders of letters, digits, dots, hyphens and underscores, such as teams/pay",
	}
	layouts = []*layout{docker, maven, npm, raw}

	// everyonesGroups start the group ids of almost all Maven artifacts.
	everyonesGroups = []string{"com", "io", "net", "org"}
)

func layoutNamed(name tool.RepositoryType) *layout {
	if at := slices.IndexFunc(layouts, func(l *layout) bool { return l.name == name }); at >= 0 {
		return layouts[at]
	}
	return nil
}

func (l *layout) takes(path string) bool {
	return len(path) <= maxPathLength && l.path.MatchString(path) && (l != maven || !slices.Contains(everyonesGroups, path))
}

func (l *layout) defaultPath(key model.Key) string {
	if !l.keyIsPath {
		return ""
	}
	return strings.ToLower(string(key))
}

// tidy accepts the usual spellings of a path: with slashes around it, a scope's @, a group id's dots.
func (l *layout) tidy(path string) string {
	path = strings.TrimSuffix(strings.TrimPrefix(path, "/"), "/")
	switch {
	case l == npm:
		return strings.TrimPrefix(path, "@")
	case l == maven && !strings.Contains(path, "/"):
		return strings.ReplaceAll(path, ".", "/")
	}
	return path
}

// content returns the spans that lie in repositories of this layout, as request paths.
func (l *layout) content(spans []span) (found []span) {
	for _, s := range spans {
		isOtherFormat := s.format != "" && s.format != l.format
		if isOtherFormat || l.isWayToContent(s) {
			continue
		}
		if l == docker && s.path != "" && !strings.HasPrefix(s.path, "/") {
			s.path = dockerRoot + s.path
		}
		found = append(found, s)
	}
	return found
}

// isWayToContent reports a path that holds nothing itself: the one that docker login reads, or a Maven folder.
func (l *layout) isWayToContent(s span) bool {
	if l == maven {
		return s.exact && strings.HasSuffix(s.path, "/")
	}
	return l == docker && s.exact && s.path == dockerRoot
}

// folder returns the span as a share with no repository, if a project could have it.
func (l *layout) folder(s span) (share, bool) {
	path, rooted := strings.CutPrefix(s.path, l.root)
	path = strings.TrimSuffix(path, "/")
	return share{layout: l, path: path}, rooted && !s.exact && l.takes(path)
}
