package inspect

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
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
	Namesake         FindingKind = "namesake"
	UnlinkedAccount  FindingKind = "unlinked_account"
	UnknownUser      FindingKind = "unknown_user"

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
		MissingProject, Unreadable, Overdue, MissingGroup, UnexpectedRobot, Namesake, UnlinkedAccount, UnknownUser,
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

func (f findings) sorted() []Finding {
	slices.SortFunc(f, func(a, b Finding) int {
		return cmp.Or(
			cmp.Compare(a.Project, b.Project),
			cmp.Compare(a.Kind, b.Kind),
			cmp.Compare(a.Subject, b.Subject),
			cmp.Compare(a.Tool, b.Tool),
			cmp.Compare(a.Detail, b.Detail),
		)
	})
	return slices.Compact(f)
}

func (f *findings) addHidden(snap snapshot) { *f = append(*f, snap.hiddenMembers().findings()...) }
