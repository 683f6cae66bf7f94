package inspect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// FindingKind classifies a finding. Besides those below, each tool.GrantKind is one.
type FindingKind string

// The kinds of finding in an audit or an inventory.
const (
	UnexpectedMember FindingKind = "unexpected_member"
	MissingMember    FindingKind = "missing_member"
	UnexpectedRole   FindingKind = "unexpected_role"
	RoleDiffers      FindingKind = "role_differs"
	SeveralRoles     FindingKind = "several_roles"
	UnknownLevel     FindingKind = "unknown_level"
	SystemAdmin      FindingKind = "system_admin"
	PartlyLocked     FindingKind = "partly_locked"
	NoAdmin          FindingKind = "no_admin"
	MissingProject   FindingKind = "missing_project"
	Unreadable       FindingKind = "unreadable"
	Overdue          FindingKind = "overdue"
	MissingGroup     FindingKind = "missing_group"
	UnexpectedRobot  FindingKind = "unexpected_robot"

	EmailDiffers  FindingKind = "email_differs"
	NameDiffers   FindingKind = "name_differs"
	NameUnfit     FindingKind = "name_unfit"
	NoEmail       FindingKind = "no_email"
	NoAccount     FindingKind = "no_account"
	PartlyRetired FindingKind = "partly_retired"
)

// AuditKinds lists the kinds that an audit can find.
func AuditKinds() []FindingKind {
	return []FindingKind{
		UnexpectedMember, MissingMember, UnexpectedRole, RoleDiffers, SeveralRoles, UnknownLevel, SystemAdmin, PartlyLocked, NoAdmin,
		MissingProject, Unreadable, Overdue, MissingGroup, UnexpectedRobot,
		FindingKind(tool.GroupGrant), FindingKind(tool.RepositoryGrant), FindingKind(tool.ExtraOwner),
		FindingKind(tool.PublicAccess), FindingKind(tool.WidenedRole), FindingKind(tool.Fork),
	}
}

// Finding is something that a person should look at. Project and Tool are empty where it concerns several.
type Finding struct {
	Project model.Key
	Tool    model.ToolName
	Kind    FindingKind
	Subject string
	Detail  string
}

type findings []Finding

func (f *findings) add(key model.Key, name model.ToolName, kind FindingKind, subject, format string, args ...any) {
	*f = append(*f, Finding{Project: key, Tool: name, Kind: kind, Subject: subject, Detail: fmt.Sprintf(format, args...)})
}

func (f *findings) addUnreadable(key model.Key, subject string, failed notice.Failures) {
	for name, err := range failed {
		f.add(key, name, Unreadable, subject, "%v", err)
	}
}

func (f findings) sorted() []Finding {
	slices.SortFunc(f, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Project, b.Project), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Subject, b.Subject),
			cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Detail, b.Detail))
	})
	return slices.Compact(f)
}

// addRoleFindings checks that a member holds one and the same role wherever they have an account.
func (f *findings) addRoleFindings(s snapshot, username model.Username, accounts accountsByTool) {
	lowest := s.members.LowestRole(username)
	var summary []string
	var departing model.Tools
	for _, name := range model.ToolsOf(s.members) {
		held := s.members[name].Of(username)
		if _, hasAccount := accounts[name]; s.members[name].Hidden || (len(held) == 0 && !hasAccount) {
			continue
		}
		summary = append(summary, fmt.Sprintf("%s: %s", name, held))
		if len(held.Assignments()) > 1 {
			f.add(s.key, name, SeveralRoles, string(username), "holds %s", held)
		}
		for _, holding := range held.Assignments() {
			if holding.Role == model.NoRole {
				f.add(s.key, name, UnknownLevel, string(username), "holds %s, which is none of the four roles", holding.Native)
			}
		}
		if held.Role().Above(lowest) || (len(held) == 0 && lowest != model.NoRole) {
			departing = append(departing, name)
		}
	}
	for _, name := range departing {
		f.add(s.key, name, RoleDiffers, string(username), "the lowest role is %s (%s)", lowest, strings.Join(summary, "; "))
	}
}

func (f *findings) addPartlyLocked(username model.Username, accounts accountsByTool) {
	if locked := accounts.locked(); len(locked) > 0 {
		for _, name := range model.ToolsOf(accounts).Without(locked) {
			f.add("", name, PartlyLocked, string(username), "active here, but locked in %s", locked)
		}
	}
}

func (f *findings) addHidden(s snapshot) {
	for name, r := range s.members {
		if r.Hidden {
			f.add(s.key, name, Unreadable, "members", "the tool does not show the members of a retired project")
		}
	}
}
