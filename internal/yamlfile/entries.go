package yamlfile

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// The resources check these too, but only those that a run targets.
var (
	username = parsed(text, model.ParseUsername)
	// A function sees no provider configuration, so it is the member list's plan that refuses an unknown role.
	role       = parsed(text, model.ParseRoleName)
	date       = parsed(spelling, model.ParseDate)
	email      = parsed(text, func(address string) (string, error) { return address, model.CheckEmail(address) })
	toolSet    = setOf(parsed(spelling, parseTool))
	repository = parsed(text, parseRepository)
)

func parseTool(name string) (model.ToolName, error) {
	kind, err := catalog.ParseKind(strings.ToLower(name))
	return kind.Name, err
}

func parseRepository(written string) (string, error) {
	parts, err := spec.ParseRepository(strings.ToLower(written))
	if err != nil {
		return "", err
	}
	_, err = parseTool(string(parts.Tool))
	return parts.String(), err
}

func someTools(v value) []model.ToolName {
	tools := toolSet(v)
	if len(tools) == 0 {
		v.refuse("%s names no tool: name one, or delete the line", v.name)
	}
	return tools
}

func someText(v value) string {
	written := text(v)
	if written == "" {
		v.refuse("%s is blank: write some text", v.name)
	}
	return written
}

// holdsAnchors accepts the keys under which a file keeps what it only repeats elsewhere.
func holdsAnchors(key string) bool { return strings.HasPrefix(key, "x-") }

func readEstate(file value) (estate Estate) {
	var members []value
	file.readFields(holdsAnchors,
		required("people", &estate.People, listOf(readPerson)),
		required("projects", &estate.Projects, listOf(func(v value) (model.Key, Project) {
			return readProject(v, func(member value) model.Username {
				members = append(members, member)
				return username(member)
			})
		})),
	)
	// A fault among the people would make strangers of them.
	if len(file.report.faults) > 0 {
		return estate
	}
	for _, member := range members {
		name := username(member)
		if _, listed := estate.People[name]; !listed {
			member.refuse("%.60s is not among people: add them there, or delete this member", name)
		}
	}
	return estate
}

func readPerson(v value) (name model.Username, p Person) {
	v.read(
		required("username", &name, username),
		required("email", &p.Email, email),
		required("first_name", &p.FirstName, text),
		required("last_name", &p.LastName, text),
		optional("locked", &p.Locked, flag),
		optional("organization", &p.Organization, given(text)),
		optional("type", &p.Type, given(oneOf("person", "technical"))),
		optional("portal_role", &p.PortalRole, given(parsed(spelling, model.ParsePortalRole))),
		optional("external_id", &p.ExternalID, given(someText)),
		optional("renamed_from", &p.RenamedFrom, given(username)),
		optional("password_wo_version", &p.PasswordVersion, given(count)),
		optional("require_password_change", &p.RequirePasswordChange, given(flag)),
		optional("send_invitation", &p.SendInvitation, given(flag)),
		optional("adopt_existing", &p.AdoptExisting, given(flag)),
		optional("on_destroy", &p.OnDestroy, given(oneOf(spec.LockAccount, spec.DeleteAccount))),
		optional("tools", &p.Tools, someTools),
	)
	return name, p
}

func readProject(v value, memberName func(value) model.Username) (key model.Key, p Project) {
	p.Members = map[model.Username]model.Role{}
	var dates []pair
	readMember := func(v value) (name model.Username, held model.Role) {
		var end model.Date
		v.read(
			required("username", &name, memberName),
			required("role", &held, role),
			optional("expires_at", &end, date),
		)
		if end != "" {
			p.setExpiry(name, end)
		}
		return name, held
	}
	v.read(
		required("key", &key, parsed(text, model.ParseKey)),
		required("name", &p.Name, someText),
		// Nobody's access hangs on a description, so it alone may be blank.
		field{name: "description", read: func(v value) {
			if !v.isNull() {
				p.Description = text(v)
			}
		}},
		optional("retired", &p.Retired, flag),
		optional("nexus_repositories", &p.NexusRepositories, readNexusRepositories),
		optional("keep_visibility", &p.KeepVisibility, toolSet),
		optional("adopt_existing", &p.AdoptExisting, given(flag)),
		optional("on_destroy", &p.OnDestroy, given(oneOf(spec.DeleteIfEmpty, spec.RetireProject, spec.DeleteWithContent))),
		optional("tools", &p.Tools, someTools),
		optional("members", &p.Members, listOf(readMember)),
		optional("repositories", &p.Repositories, mapOf(repository, mapOf(memberName, role))),
		optional("expires_at", &dates, value.pairs),
		optional("groups", &p.Groups, listOf(readGroup)),
		optional("ignore", &p.Ignore, setOf(username)),
		optional("max_removals", &p.MaxRemovals, given(count)),
		optional("member_tools", &p.MemberTools, someTools),
		optional("robots", &p.Robots, listOf(readRobot)),
	)
	p.readDates(dates)
	return key, p
}

// readDates reads the project's own expires_at, which also serves someone who is only a repository member.
func (p *Project) readDates(dates []pair) {
	for _, entry := range dates {
		name := username(entry.key)
		switch {
		case p.ExpiresAt[name] != "":
			entry.key.refuse("%.60s already has a date in this project: keep one", name)
		case !p.hasMember(name):
			entry.key.refuse("%.60s is not among this project's members or repositories, so the date would end nothing", name)
		default:
			p.setExpiry(name, date(entry.value))
		}
	}
}

func (p *Project) setExpiry(name model.Username, end model.Date) {
	if p.ExpiresAt == nil {
		p.ExpiresAt = map[model.Username]model.Date{}
	}
	p.ExpiresAt[name] = end
}

func (p *Project) hasMember(name model.Username) bool {
	for _, members := range p.Repositories {
		if _, isListed := members[name]; isListed {
			return true
		}
	}
	_, isListed := p.Members[name]
	return isListed
}

func readNexusRepositories(v value) map[tool.RepositoryType]NexusRepository {
	repositories := map[tool.RepositoryType]NexusRepository{}
	for _, pair := range v.pairs() {
		if pair.value.isNull() {
			pair.value.refuse("%.60s has no value: write {} for the defaults", pair.value.name)
		}
		var r NexusRepository
		pair.value.read(
			optional("repository", &r.Name, given(someText)),
			optional("path", &r.Path, given(someText)),
			optional("extra_repositories", &r.Extra, setOf(someText)),
		)
		repositories[tool.RepositoryType(pair.value.name)] = r
	}
	return repositories
}

func readGroup(v value) (name model.Group, g Group) {
	v.read(
		required("name", &name, parsed(text, model.ParseGroup)),
		required("role", &g.Role, role),
		optional("people", &g.People, setOf(username)),
	)
	return name, g
}

func readRobot(v value) (name model.RobotName, r Robot) {
	v.read(
		required("name", &name, parsed(text, model.ParseRobotName)),
		required("role", &r.Role, oneOf(model.Developer, model.Viewer)),
		optional("tools", &r.Tools, someTools),
		optional("deliver_to", &r.DeliverTo, someTools),
		optional("rotate_after_days", &r.RotateAfterDays, given(count)),
		optional("secret_wo_version", &r.SecretVersion, given(count)),
	)
	return name, r
}
