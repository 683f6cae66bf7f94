package inspect

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// AccessReview lists everyone's access to some projects.
type AccessReview struct {
	// ReadAt is when the reading began.
	ReadAt     time.Time
	Rows       []AccessRow
	Unreadable []Finding
}

// AccessRow is one binding or grant. Project is empty for access to all of a tool's projects.
type AccessRow struct {
	Project model.Key
	Tool    model.ToolName
	Subject string
	Kind    model.PrincipalKind
	Role    model.Role
	// BasedOn is set for a custom role.
	BasedOn model.Role
	// Native says what it allows, in the tool's terms.
	Native    string
	Via       Via
	Locked    bool
	ExpiresAt model.Date
	LastLogin model.Date
	// Name, Email and Organization are set for people only.
	Name         string
	Email        string
	Organization string
}

// Route is how a principal has access.
type Route string

// The routes. Their texts are the values of the attribute via.
const (
	ViaMembership   Route = "membership"
	ViaGroup        Route = "group"
	ViaRepository   Route = "repository"
	ViaGrant        Route = "grant"
	ViaInherited    Route = "inherited"
	ViaOwnership    Route = "ownership"
	ViaVisibility   Route = "visibility"
	ViaCopy         Route = "copy"
	ViaRobot        Route = "the provider's robot"
	ViaSystemAdmin  Route = "system administrator"
	ViaProvisioning Route = "the provider's account"
)

// Via is a route, with the name of the group or the repository where it has one.
type Via struct {
	Route Route
	Name  string
}

func (v Via) String() string {
	if v.Name == "" {
		return string(v.Route)
	}
	return string(v.Route) + " " + v.Name
}

// Access reviews the given projects, or all if keys is nil. What it cannot read is named, and is no error.
func (in Inspector) Access(ctx context.Context, keys []model.Key) (AccessReview, error) {
	review := AccessReview{ReadAt: in.Now().UTC()}
	sc, err := in.scan(ctx, scanRequest{keys: keys, parts: func(model.Key) []part { return []part{partEffectiveRoles} }})
	if err != nil {
		return AccessReview{}, err
	}
	unreadable := sc.gaps.findings()
	for _, snap := range sc.projects {
		if snap.isMissing() {
			unreadable.add(snap.key, "", Unreadable, string(partProject), "no tool has this project")
		}
		rows := sc.rowsOf(snap)
		unreadable = append(unreadable, sc.in.attributeToGroups(ctx, snap.key, rows).findings()...)
		review.Rows = append(review.Rows, rows...)
	}
	for _, name := range sc.in.Tools() {
		for _, account := range sc.accounts.systemAdmins(name) {
			review.Rows = append(review.Rows, systemAdminRow(sc.in.Session(name), account))
		}
	}
	completeProfiles(review.Rows, sc.accounts)
	slices.SortFunc(review.Rows, compareRows)
	review.Unreadable = unreadable.sorted()
	if len(review.Unreadable) > 0 {
		notice.Warn(ctx, "The access review is incomplete", "It lacks %s, which its attribute unreadable names.",
			tool.Count(len(review.Unreadable), "part", "parts"))
	}
	return review, nil
}

func compareRows(a, b AccessRow) int {
	return cmp.Or(
		cmp.Compare(a.Project, b.Project),
		cmp.Compare(a.Tool, b.Tool),
		cmp.Compare(a.Subject, b.Subject),
		cmp.Compare(a.Kind, b.Kind),
		cmp.Compare(a.Via.Route, b.Via.Route),
		cmp.Compare(a.Via.Name, b.Via.Name),
		cmp.Compare(a.Native, b.Native),
		cmp.Compare(a.ExpiresAt, b.ExpiresAt),
	)
}

func systemAdminRow(s *session.Session, account tool.Account) AccessRow {
	row := AccessRow{
		Tool:    s.Name,
		Subject: string(s.Username(account.Login)),
		Kind:    model.UserPrincipal,
		Role:    model.Admin,
		Native:  adminRight(account),
		Via:     Via{Route: ViaSystemAdmin},
	}
	if s.IsSelf(account.Login) {
		row.Kind = model.RobotPrincipal
		row.Via.Route = ViaProvisioning
	} else if account.Bot && !account.BuiltIn {
		row.Kind = model.RobotPrincipal
	}
	return row.withAccount(s, account)
}

// withAccount adds what the account tells. It counts as locked only where that surely keeps the person out.
func (row AccessRow) withAccount(s *session.Session, account tool.Account) AccessRow {
	staysOpen := s.StateOf(session.Lookup{Account: account}, nil).StaysOpen()
	row.Locked = account.Locked && staysOpen == ""
	row.LastLogin = account.LastLogin
	if row.Kind == model.UserPrincipal {
		row.Name = account.FullName
		row.Email = account.Email
		row.Organization = model.ValueOf(account.Organization)
	}
	switch {
	case account.Locked && staysOpen != "":
		row.Native += "; locked, but can still log in: " + staysOpen
	case account.Deactivated != "":
		row.Native += "; the account is " + account.Deactivated
	}
	if account.Unlinked && row.Via.Route == ViaMembership {
		row.Native += "; a local account, not linked to the directory or identity provider"
	}
	return row
}
