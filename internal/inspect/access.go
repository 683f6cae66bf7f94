package inspect

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// AccessReview lists every way into some projects.
type AccessReview struct {
	// ReadAt is when the reading began.
	ReadAt     time.Time
	Rows       []Way
	Unreadable []Finding
}

// Way is one way in. Project is empty for a way into all of a tool's projects.
type Way struct {
	Project model.Key
	Tool    model.ToolName
	Subject string
	Kind    model.PrincipalKind
	Role    model.Role
	// Native says what it allows, in the tool's terms.
	Native    string
	Via       string
	Locked    bool
	ExpiresAt model.Date
	LastLogin model.Date
	// Name, Email and Organization are set for people only.
	Name         string
	Email        string
	Organization string
}

// The words of Way.Via. A group's people have viaGroup and its name.
const (
	viaMembership = "membership"
	viaGroup      = "group "
	viaRobot      = "the provider's robot"
	viaAdmin      = "system administrator"
	viaSelf       = "the provider's account"
	viaInherited  = "inherited"
	viaGrant      = "grant"
)

var viaOfGrant = map[tool.GrantKind]string{tool.ExtraOwner: "ownership", tool.PublicAccess: "visibility", tool.Fork: "copy"}

// Access reviews the given projects, or all if keys is nil. What it cannot read is named, and is no error.
func (e Inspector) Access(ctx context.Context, keys []model.Key) (AccessReview, error) {
	review := AccessReview{ReadAt: e.Now().UTC()}
	r, err := e.read(ctx, keys, nil, nil)
	if err != nil {
		return AccessReview{}, err
	}
	e = r.estate
	type part struct {
		rows []Way
		gaps findings
	}
	parts := eachLogged(ctx, "what the roles allow", r.projects, func(p projectReading) (all part) {
		if p.isMissing() {
			all.gaps.add(p.key, "", Unreadable, "project", "no tool has this project")
		}
		byTool, failed := session.Across(ctx, e.Set, model.ToolsOf(p.ways), func(ctx context.Context, l *session.Session) (part, error) {
			w := wayLister{Session: l, key: p.key, accounts: r.accounts, worths: map[tool.Assignment]tool.EffectiveRole{}}
			w.addProject(ctx, p.members[l.Name], p.ways[l.Name])
			return part{w.rows, w.gaps}, nil
		})
		all.gaps.addUnreadable(p.key, "project", failed)
		for _, one := range byTool {
			all.rows, all.gaps = append(all.rows, one.rows...), append(all.gaps, one.gaps...)
		}
		all.gaps = append(all.gaps, e.attributeToGroups(ctx, p.key, all.rows)...)
		return all
	})
	for _, one := range parts {
		review.Rows, r.gaps = append(review.Rows, one.rows...), append(r.gaps, one.gaps...)
	}
	for name, admins := range r.admins {
		review.Rows = append(review.Rows, tool.Map(admins, func(account tool.Account) Way { return adminWay(e.Session(name), account) })...)
	}
	completeProfiles(review.Rows, r.accounts)
	slices.SortFunc(review.Rows, compareWays)
	if review.Unreadable = r.gaps.sorted(); len(review.Unreadable) > 0 {
		notice.Warn(ctx, "The access review is incomplete", "It lacks %s, which its attribute unreadable names.",
			tool.Count(len(review.Unreadable), "part", "parts"))
	}
	return review, nil
}

func compareWays(a, b Way) int {
	return cmp.Or(cmp.Compare(a.Project, b.Project), cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Kind, b.Kind),
		cmp.Compare(a.Via, b.Via), cmp.Compare(a.Native, b.Native), cmp.Compare(a.ExpiresAt, b.ExpiresAt))
}

func adminWay(l *session.Session, account tool.Account) Way {
	way := Way{
		Tool: l.Name, Subject: string(l.Username(account.Login)), Kind: model.UserPrincipal, Role: model.Admin,
		Native: adminRight(account), Via: viaAdmin,
	}
	if l.IsSelf(account.Login) {
		way.Kind, way.Via = model.RobotPrincipal, viaSelf
	} else if account.Bot && !account.BuiltIn {
		way.Kind = model.RobotPrincipal
	}
	return way.heldBy(l, account)
}

// heldBy adds what the account tells. It counts as locked only where that surely keeps the person out.
func (w Way) heldBy(l *session.Session, account tool.Account) Way {
	gap := l.StateOf(session.Lookup{Account: account}, nil).StaysOpen()
	w.Locked, w.LastLogin = account.Locked && gap == "", account.LastLogin
	if w.Kind == model.UserPrincipal {
		w.Name = account.FullName
		w.Email = account.Email
		w.Organization = model.ValueOf(account.Organization)
	}
	switch {
	case account.Locked && gap != "":
		w.Native += "; locked, but can still log in: " + gap
	case account.Deactivated != "":
		w.Native += "; the account is " + account.Deactivated
	}
	return w
}

// wayLister makes the rows of one project in one tool.
type wayLister struct {
	*session.Session
	key      model.Key
	accounts map[model.Username]accountsByTool
	worths   map[tool.Assignment]tool.EffectiveRole

	rows []Way
	gaps findings
}

func (w *wayLister) add(way Way) {
	way.Project, way.Tool = w.key, w.Name
	w.rows = append(w.rows, way)
}

func (w *wayLister) addFor(login tool.Login, way Way) {
	username := w.Username(login)
	way.Subject = string(username)
	w.add(way.heldBy(w.Session, w.accounts[username][w.Name]))
}

func (w *wayLister) addProject(ctx context.Context, r session.MemberList, ways waysIn) {
	for _, entries := range r.Members {
		for _, member := range entries {
			for _, holding := range member.Assignments {
				w.addFor(member.Login, w.appraise(ctx, r, holding, model.UserPrincipal))
			}
		}
	}
	ofGroups := map[tool.GroupName][]Way{}
	for ours, group := range r.Groups {
		for _, holding := range group.Assignments {
			way := w.appraise(ctx, r, holding, model.GroupPrincipal)
			way.Subject = string(ours)
			ofGroups[group.Name] = append(ofGroups[group.Name], way)
		}
	}
	for _, grant := range ways.grants {
		switch way := w.wayOf(grant); {
		case grant.OnProject && len(r.Group(groupOf(w.Session, r, grant)).Assignments) > 0:
		case grant.Role != model.NoRole && grant.Login == "" && way.Kind != model.PublicPrincipal:
			// It widens a role, which the rows of those who hold it say.
		case grant.Group != "":
			way.Subject = string(groupOf(w.Session, r, grant))
			ofGroups[grant.Group] = append(ofGroups[grant.Group], way)
		case grant.Login != "":
			w.addFor(grant.Login, way)
		default:
			w.add(way)
		}
	}
	for name, held := range ofGroups {
		w.addGroup(held, ways.people[name])
	}
	for _, robot := range ways.robots {
		native := cmp.Or(string(robot.Role), "rights that fit no role") + ", as " + string(robot.Login)
		if len(robot.Stamps) > 1 {
			native += ", with " + tool.Count(len(robot.Stamps), "secret", "secrets")
		}
		w.add(Way{
			Subject: string(robot.Name), Kind: model.RobotPrincipal, Role: robot.Role, Via: viaRobot, Locked: robot.Disabled != "", ExpiresAt: robot.ExpiresAt,
			Native: native,
		})
	}
}

// addGroup gives each of its people one row, however many grants the group has.
func (w *wayLister) addGroup(held []Way, people []tool.Login) {
	slices.SortFunc(held, compareWays)
	summary := Way{Kind: model.UserPrincipal, Via: viaGroup + held[0].Subject, ExpiresAt: held[0].ExpiresAt}
	for _, way := range held {
		w.add(way)
		summary.Role = model.Higher(summary.Role, way.Role)
		if summary.ExpiresAt != "" && (way.ExpiresAt == "" || way.ExpiresAt > summary.ExpiresAt) {
			summary.ExpiresAt = way.ExpiresAt
		}
	}
	summary.Native = model.JoinSome(tool.Map(held, func(way Way) string { return way.Native }))
	for _, login := range people {
		w.addFor(login, summary)
	}
}

func (w *wayLister) appraise(ctx context.Context, r session.MemberList, holding tool.Assignment, kind model.PrincipalKind) Way {
	way := Way{Kind: kind, Via: viaMembership, ExpiresAt: holding.ExpiresAt, Native: holding.Native}
	holding.ExpiresAt = ""
	worth, known := w.worths[holding]
	if !known {
		worth = tool.EffectiveRole{Role: holding.Role}
		if appraised, err := w.Tool.EffectiveRole(ctx, r.Name, holding); err == nil {
			worth = appraised
		} else {
			w.gaps.add(w.key, w.Name, Unreadable, "what "+holding.Native+" allows", "%v", err)
		}
		w.worths[holding] = worth
	}
	switch way.Role = worth.Role; {
	case strings.HasPrefix(worth.Allows, holding.Native+" "):
		way.Native = worth.Allows
	case !strings.Contains(holding.Native, worth.Allows):
		way.Native += ": " + worth.Allows
	}
	if worth.Exceeds && worth.Role != model.NoRole {
		way.Native += " (more than " + string(worth.Role) + ")"
	}
	return way
}

func (w *wayLister) wayOf(grant tool.Grant) Way {
	way := Way{
		Subject: grant.Subject, Kind: grant.PrincipalKind, Role: grant.Level, Native: grant.Detail,
		Via: cmp.Or(viaOfGrant[grant.Kind], viaGrant), ExpiresAt: grant.ExpiresAt,
	}
	switch {
	case way.Kind != "":
	case grant.Login != "":
		way.Kind = model.UserPrincipal
	case grant.Kind == tool.PublicAccess:
		way.Kind = model.PublicPrincipal
	default:
		way.Kind = model.GroupPrincipal
	}
	if grant.Inherited {
		way.Via = viaInherited
	}
	if grant.Maker != "" {
		way.Native += ", made by " + string(w.Username(grant.Maker))
	}
	return way
}
