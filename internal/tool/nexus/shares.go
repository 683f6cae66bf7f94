package nexus

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// share is a project's folder in a shared repository.
type share struct {
	layout *layout
	// repository is empty where no privilege names one.
	repository string
	path       string
	// extra is set for one of extra_repositories.
	extra bool
}

// prefix ends with a slash, or ab would open abc.
func (s share) prefix() string { return s.layout.root + s.path + "/" }

func (s share) String() string { return s.prefix() + " in " + cmp.Or(s.repository, "any repository") }

// expression also matches the folders above a Maven path, such as /com/, since the browse tree shows only what matches.
// It does not for raw, where a member could store a file under the name of such a folder.
func (s share) expression() string {
	if s.layout != maven || !strings.Contains(s.path, "/") {
		return s.plainExpression()
	}
	conditions := []string{fmt.Sprintf("path =^ %q", s.prefix())}
	for folder := path.Dir(s.path); folder != "."; folder = path.Dir(folder) {
		conditions = append(conditions, fmt.Sprintf("path == %q", s.layout.root+folder+"/"))
	}
	return fmt.Sprintf("format == %q and (%s)", s.layout.format, strings.Join(conditions, " or "))
}

// plainExpression opens the same content. Releases up to 0.2.0 wrote it for Maven too, and there it is no drift.
func (s share) plainExpression() string {
	if s.layout == docker {
		// REST calls may see an image by its name, without the root.
		return fmt.Sprintf(`format == "docker" and (path == %q or path =^ %q or path =^ %q)`, dockerRoot, s.prefix(), s.path+"/")
	}
	return fmt.Sprintf("format == %q and path =^ %q", s.layout.format, s.prefix())
}

func (s share) selector(name projectName) selector {
	return selector{Name: name.selector(s.layout), Expression: s.expression(), equivalent: s.plainExpression()}.read()
}

func (s share) contains(other span) bool { return strings.HasPrefix(other.path, s.prefix()) }

func (s share) liesIn(other span) bool {
	return (other.format == "" || other.format == s.layout.format) && !other.exact && strings.HasPrefix(s.prefix(), other.path)
}

func (s share) touches(other span) bool { return s.contains(other) || s.liesIn(other) }

// overlaps reports whether one share lies in the other. When browsing, an underscore matches any character.
func (s share) overlaps(other share, all repositories) bool {
	a, b := s.prefix(), other.prefix()
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] && a[i] != '_' && b[i] != '_' {
			return false
		}
	}
	return s.layout == other.layout && all.meet(s.repository, other.repository)
}

// declaration is the share as nexus_repositories would state it.
func (s share) declaration(key model.Key) (declared tool.Repository) {
	if s.repository != s.layout.defaultRepository {
		declared.Name = s.repository
	}
	if s.path != s.layout.defaultPath(key) {
		declared.Path = s.path
	}
	return declared
}

func declaredShare(key model.Key, name tool.RepositoryType, declared tool.Repository) (share, error) {
	l := layoutNamed(name)
	if l == nil {
		return share{}, tool.BreaksRule(tool.FieldRepositories, "%q is not a repository type: use docker, maven, npm or raw", name)
	}
	s := share{layout: l, repository: cmp.Or(declared.Name, l.defaultRepository), path: l.tidy(cmp.Or(declared.Path, l.defaultPath(key)))}
	switch {
	case !namePattern.MatchString(s.repository):
		return share{}, tool.BreaksRule(tool.FieldRepositories, "%s needs repository: the name of one hosted repository", name)
	case declared.Path == "" && s.path == "":
		return share{}, tool.BreaksRule(tool.FieldRepositories, "%s needs path: %s", name, l.pathRule)
	case !l.takes(s.path):
		return share{}, tool.BreaksRule(tool.FieldRepositories, "%q is not a safe %s path: use %s", declared.Path, name, l.pathRule)
	}
	return s, nil
}

// sharesOf returns one type's shares: that of its repository, then those of its extra ones.
func sharesOf(key model.Key, name tool.RepositoryType, declared tool.Repository) ([]share, error) {
	first, err := declaredShare(key, name, declared)
	if err != nil {
		return nil, err
	}
	shares := []share{first}
	for _, extra := range declared.Extra {
		if !namePattern.MatchString(extra) {
			return shares, tool.BreaksRule(tool.FieldRepositories, "%q in the extra_repositories of %s is not a repository's name", extra, name)
		}
		if slices.ContainsFunc(shares, func(s share) bool { return s.repository == extra }) {
			return shares, tool.BreaksRule(tool.FieldRepositories, "%s names the repository %s twice: take it out of extra_repositories", name, extra)
		}
		shares = append(shares, share{layout: first.layout, repository: extra, path: first.path, extra: true})
	}
	return shares, nil
}

// declaredShares returns the valid shares, and the fault of the first that is not.
func declaredShares(spec tool.ProjectSpec) (shares []share, fault error) {
	for _, name := range slices.Sorted(maps.Keys(spec.Repositories)) {
		valid, err := sharesOf(spec.Key, name, spec.Repositories[name])
		shares, fault = append(shares, valid...), cmp.Or(fault, err)
	}
	return shares, fault
}

// reservations are the shares that this run's projects ask for, so that
// two new projects cannot both be given one that neither holds yet.
type reservations struct {
	mu     sync.Mutex
	shares map[projectName][]share
}

func (r *reservations) reserve(name projectName, shares []share, all repositories) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.shares, name)
	for _, s := range shares {
		if err := checkApart(s, r.shares, all); err != nil {
			return err
		}
	}
	if r.shares == nil {
		r.shares = map[projectName][]share{}
	}
	r.shares[name] = shares
	return nil
}

func (r *reservations) release(name projectName) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.shares, name)
}

func checkApart(s share, others map[projectName][]share, all repositories) error {
	for _, other := range slices.Sorted(maps.Keys(others)) {
		for _, claim := range others[other] {
			if s.overlaps(claim, all) {
				return tool.BreaksRule(tool.FieldRepositories, "%s overlaps %s, which is project %s's: give %s another path or repository",
					s, claim, other, s.layout.name)
			}
		}
	}
	return nil
}
