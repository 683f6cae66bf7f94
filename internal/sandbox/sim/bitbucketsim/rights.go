package bitbucketsim

import "slices"

// level is a permission. Within the repository, the project and the global range, a higher one includes the lower.
type level int

const (
	none level = iota
	repoRead
	repoWrite
	repoAdmin
	projectRead
	projectWrite
	repoCreate
	projectAdmin
	licensedUser
	projectCreate
	admin
	sysAdmin
)

var levelNames = []string{
	"", "REPO_READ", "REPO_WRITE", "REPO_ADMIN", "PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN",
	"LICENSED_USER", "PROJECT_CREATE", "ADMIN", "SYS_ADMIN",
}

func (l level) String() string { return levelNames[l] }

// parseLevel returns none for a name that is not within the range.
func (s *Server) parseLevel(name string, lowest, highest level) level {
	parsed := level(slices.Index(levelNames, name))
	predatesRepoCreate := slices.Contains([]string{"8.0.", "8.1."}, s.options.Version[:min(4, len(s.options.Version))])
	if parsed < lowest || parsed > highest || (parsed == repoCreate && predatesRepoCreate) {
		return none
	}
	return parsed
}

// grants are the permissions given on the server, a project or a repository.
// Those of a deleted user stay.
type grants struct {
	users        map[*user]level
	groups       map[*group]level
	keys         []accessKey
	tokens       []*accessToken
	hooks        []webhookJSON
	restrictions []restrictionJSON
}

func newGrants() *grants { return &grants{users: map[*user]level{}, groups: map[*group]level{}} }

func (g *grants) levelOf(person *user) level {
	if person == nil {
		return none
	}
	held := g.users[person]
	for joined := range person.groups {
		for ; joined != nil; joined = joined.parent {
			held = max(held, g.groups[joined])
		}
	}
	return held
}

func (s *Server) globalLevel(person *user) level { return s.global.levelOf(person) }

func (s *Server) projectLevel(p *project, person *user) level {
	if person == nil {
		return none
	}
	if s.globalLevel(person) >= admin {
		return projectAdmin
	}
	held := p.levelOf(person)
	for granted := range p.defaults {
		held = max(held, granted)
	}
	return held
}

func (s *Server) repositoryLevel(r *repository, person *user) level {
	inherited := map[level]level{projectRead: repoRead, projectWrite: repoWrite, repoCreate: repoWrite, projectAdmin: repoAdmin}
	held := max(r.levelOf(person), inherited[s.projectLevel(r.project, person)])
	if r.public || r.project.public {
		return max(held, repoRead)
	}
	return held
}

func (s *Server) seesProject(p *project, person *user) bool {
	return p.public || s.projectLevel(p, person) != none ||
		slices.ContainsFunc(p.repositories, func(r *repository) bool { return s.repositoryLevel(r, person) != none })
}

// lacksSeats reports whether licensing these people would exceed the licence.
func (s *Server) lacksSeats(people ...*user) bool {
	if s.options.Seats == 0 {
		return false
	}
	newcomers := where(people, func(person *user) bool { return s.globalLevel(person) == none })
	return len(newcomers) > 0 && len(newcomers)+s.seatsTaken() > s.options.Seats
}

func (s *Server) seatsTaken() int {
	return len(where(s.sortedUsers, func(person *user) bool { return s.globalLevel(person) != none }))
}
