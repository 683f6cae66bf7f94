package spec

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Released is the private state of release 0.2.0. Release 0.1.0 and an import have none, which is the zero value.
// Both releases kept observed access only as the text of attributes. This file is the one place that reads such text.
type Released struct {
	IDs      map[model.ToolName]releasedIDs      `json:"ids"`
	Today    model.Date                          `json:"today"`
	Accounts map[model.ToolName]AccountState     `json:"accounts"`
	Groups   map[model.ToolName][]tool.GroupName `json:"groups"`
	Issued   model.Date                          `json:"issued"`
	Expires  model.Date                          `json:"expires"`
}

type releasedIDs struct {
	Server   string                    `json:"server"`
	Project  string                    `json:"project"`
	Accounts map[model.Username]string `json:"accounts"`
}

// upgrade starts the private state of each tool that the resource covers, or still has IDs of.
func (r Released) upgrade(tools model.Tools, fill func(model.ToolName, *ToolState)) PrivateState {
	private := PrivateState{Today: r.Today, Tools: map[model.ToolName]ToolState{}}
	for _, name := range tools.With(model.ToolsOf(r.IDs)) {
		state := ToolState{Server: r.IDs[name].Server, Project: identity.Object{ID: r.IDs[name].Project}}
		fill(name, &state)
		private.Tools[name] = state
	}
	return private
}

// existing marks an object without an ID as one that was there, so that a tool's redirect of its name is followed.
func existing(object identity.Object, name string) identity.Object {
	if object.ID == "" {
		object.Name = name
	}
	return object
}

// PortalRoleText precedes, in the accounts attribute, a portal role that differs from the configured one.
const PortalRoleText = ", portal role is "

// User upgrades a user's state.
func (r Released) User(user User, accounts Accounts, unfinished model.Tools) PrivateState {
	return r.upgrade(user.Tools.With(model.ToolsOf(accounts)), func(name model.ToolName, state *ToolState) {
		account, isTyped := r.Accounts[name]
		if !isTyped {
			account = accountFromText(accounts[name])
		}
		state.Unfinished = unfinished.Has(name)
		state.User = UserState{Account: account, Identity: identity.Object{ID: r.IDs[name].Accounts[user.Username]}}
		if account.IsOwn() {
			state.User.Identity = existing(state.User.Identity, string(user.Username))
		}
		for _, role := range []model.PortalRole{model.PortalUser, model.PortalCreator, model.PortalAdmin} {
			if strings.HasSuffix(accounts[name], PortalRoleText+string(role)) {
				state.User.PortalRole = role
			}
		}
	})
}

func accountFromText(text string) AccountState {
	if gap, isOpen := strings.CutPrefix(text, AccountOpen); isOpen {
		return AccountState{Locked: true, LockGap: gap}
	}
	return AccountState{
		Missing:      text == tool.Missing,
		Unfinished:   text == AccountUnfinished,
		Locked:       strings.HasPrefix(text, AccountLocked),
		PartlyLocked: strings.HasPrefix(text, AccountPartlyLocked),
	}
}

// Project upgrades a project's state.
func (r Released) Project(project Project, objects Objects, unfinished model.Tools) PrivateState {
	return r.upgrade(project.Tools, func(name model.ToolName, state *ToolState) {
		state.Unfinished = unfinished.Has(name)
		state.Objects.Missing = len(objects[name]) > 0
		for _, value := range objects[name] {
			state.Objects.Missing = state.Objects.Missing && value == tool.Missing
		}
		state.Objects.NeedsRepair = state.Objects.Missing
		if !state.Objects.Missing {
			state.Objects.ID = state.Project.ID
			state.Project = existing(state.Project, string(project.Key))
		}
	})
}

// MemberList upgrades the state of a member, a member list or a group. Shown is the text of its access attributes, and
// roles gives a tool's default roles, which were the only ones.
func (r Released) MemberList(list MemberList, shown map[access.Principal]map[model.ToolName]string, roles func(model.ToolName) tool.RoleTable) PrivateState {
	return r.upgrade(list.Tools, func(name model.ToolName, state *ToolState) {
		members := MembersState{Accounts: map[model.Username]identity.Object{}, Groups: map[tool.GroupName]identity.Object{}}
		for username, id := range r.IDs[name].Accounts {
			members.Accounts[username] = identity.Object{ID: id}
		}
		for _, group := range r.Groups[name] {
			members.Groups[group] = identity.Object{}
		}
		for principal, byTool := range shown {
			if own, isNative := strings.CutSuffix(principal.Name, " (in "+string(name)+")"); isNative {
				principal.Name, principal.OnlyIn = own, name
			}
			members.Observed = withText(members.Observed, access.Target{Principal: principal}, byTool[name], roles(name))
		}
		slices.SortStableFunc(members.Observed.Bindings, func(a, b access.Binding) int { return a.Compare(b.Target) })
		for _, binding := range members.Observed.Bindings {
			state.Project = existing(state.Project, string(list.Key))
			if username := model.Username(binding.Principal.Name); binding.Principal == access.User(username) {
				members.Accounts[username] = existing(members.Accounts[username], string(username))
			}
		}
		state.Members = members
	})
}

func withText(observed access.Observed, target access.Target, text string, roles tool.RoleTable) access.Observed {
	if text == "" || text == access.NoAccess {
		return observed
	}
	for _, status := range []access.Status{access.Waiting, access.Withheld, access.Unseen, access.ThroughPeople} {
		if text == status.Describe() {
			return observed.With(target, status)
		}
	}
	// Several roles, or one that fits none, stay one binding. It is drift either way.
	binding := access.Binding{Target: target, Native: text}
	native, until, _ := strings.Cut(text, " until ")
	date, err := model.ParseDate(until)
	for role, known := range roles {
		if known.Name == native && (until == "" || err == nil) {
			binding = access.Binding{Target: target, Role: role, Native: native, Until: date}
		}
	}
	observed.Bindings = append(observed.Bindings, binding)
	return observed
}

// Robot upgrades a robot's state from the text of its attributes.
func (r Released) Robot(robot Robot, shown, logins map[model.ToolName]string, credentials map[Route]string) PrivateState {
	return r.upgrade(robot.Tools.With(robot.DeliverTo), func(name model.ToolName, state *ToolState) {
		if !robot.Tools.Has(name) {
			return
		}
		role, fault, _ := strings.Cut(shown[name], ", ")
		state.Robot = RobotState{Login: tool.Login(logins[name]), Secrets: 1, Disabled: fault, Deliveries: map[model.ToolName]Delivery{}}
		if slices.Contains(model.Roles(), model.Role(role)) {
			state.Robot.Role = model.Role(role)
		}
		state.Robot.Issued, state.Robot.Expires = r.Issued, r.Expires
		for _, store := range robot.DeliverTo {
			text := credentials[Route{Store: store, Tool: name}]
			delivery := Delivery{Status: Delivered, Name: text}
			if slices.Contains([]DeliveryStatus{"", DeliveryMissing, DeliveryOutdated, DeliveryForeign}, DeliveryStatus(text)) {
				delivery = Delivery{Status: DeliveryStatus(text)}
			}
			state.Robot.Deliveries[store] = delivery
		}
	})
}
