package spec

import (
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Member is the configuration of a devops_project_member.
type Member struct {
	Key       model.Key
	Username  model.Username
	Role      model.Role
	Tools     model.Tools
	ExpiresAt model.Date
}

// ID identifies the membership.
func (m Member) ID() string { return string(m.Key) + "/" + string(m.Username) }

// Object names the membership in a message.
func (m Member) Object() string { return "member " + m.ID() }

// AsList is a member list of one, which removes nobody else.
func (m Member) AsList() MemberList {
	return MemberList{
		Single: MemberResource, Key: m.Key, Tools: m.Tools,
		Members:   map[model.Username]model.Role{m.Username: m.Role},
		ExpiresAt: map[model.Username]model.Date{m.Username: m.ExpiresAt},
	}
}

// Group is the configuration of a devops_project_group.
type Group struct {
	Key   model.Key
	Name  model.Group
	Role  model.Role
	Tools model.Tools
}

// ID identifies the group's role in the project.
func (g Group) ID() string { return string(g.Key) + "/" + string(g.Name) }

// Object names the group's role in a message.
func (g Group) Object() string { return "group " + g.ID() }

// AsList is a member list of one group, which removes nobody else.
func (g Group) AsList() MemberList {
	return MemberList{Single: GroupResource, Key: g.Key, Tools: g.Tools, Groups: map[model.Group]ListedGroup{g.Name: {Role: g.Role}}}
}

// Repository names one repository of a project.
type Repository struct {
	Tool model.ToolName
	// Name is in lower case. It has slashes where GitLab keeps the repository in a subgroup.
	Name string
}

// ParseRepository reads a name such as "gitea/api".
func ParseRepository(text string) (Repository, error) {
	toolName, name, _ := strings.Cut(text, "/")
	if err := CheckRepositoryName(name); err != nil || toolName == "" {
		return Repository{}, fmt.Errorf(`%q is not a tool and a repository: write it like "gitea/api"`, text)
	}
	return Repository{Tool: model.ToolName(toolName), Name: strings.ToLower(name)}, nil
}

// CheckRepositoryName accepts a path below a project.
func CheckRepositoryName(name string) error {
	for part := range strings.SplitSeq(name, "/") {
		if strings.Trim(part, ".") == "" || strings.ContainsAny(part, " \t\r\n?\\") {
			return fmt.Errorf(`%q is not a repository's name: write it as in its URL, without the project, such as "api"`, name)
		}
	}
	return nil
}

func (r Repository) String() string { return string(r.Tool) + "/" + r.Name }

// RepositoryMember is the configuration of a devops_repository_member.
type RepositoryMember struct {
	Key        model.Key
	Repository Repository
	Username   model.Username
	Role       model.Role
	ExpiresAt  model.Date
}

// ID identifies the person's role on the repository.
func (m RepositoryMember) ID() string {
	return fmt.Sprintf("%s/%s/%s", m.Key, m.Repository, m.Username)
}

// Object names the role in a message.
func (m RepositoryMember) Object() string { return "repository member " + m.ID() }

// AsList is a member list of one repository role, which removes nobody else.
func (m RepositoryMember) AsList() MemberList {
	return MemberList{
		Single: RepositoryMemberResource, Key: m.Key, Tools: model.Tools{m.Repository.Tool},
		Repositories: map[Repository]map[model.Username]model.Role{m.Repository: {m.Username: m.Role}},
		ExpiresAt:    map[model.Username]model.Date{m.Username: m.ExpiresAt},
	}
}
