package changes

import (
	"cmp"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// place is one line of the table.
type place struct {
	principal access.Principal
	project   model.Key
}

// rowsByPlace has a row for each operation, until merged joins them.
type rowsByPlace map[place][]Row

func rowsOf(records []access.Record) (rows []Row) {
	places := rowsByPlace{}
	for _, record := range records {
		places.addRecord(record)
	}
	inOrder := slices.SortedFunc(maps.Keys(places), func(a, b place) int {
		return cmp.Or(comparePrincipals(a.principal, b.principal), cmp.Compare(a.project, b.project))
	})
	for _, at := range inOrder {
		rows = append(rows, merged(places[at])...)
	}
	return rows
}

func (p rowsByPlace) add(record access.Record, row Row) {
	row.Project, row.OtherTools = record.Project, record.Tools
	at := place{principal: row.Principal, project: row.Project}
	p[at] = append(p[at], row)
}

func (p rowsByPlace) addRecord(record access.Record) {
	kept := map[principalInTool][]Access{}
	for _, role := range record.Kept {
		key := principalInTool{role.Binding.Principal, role.Tool}
		kept[key] = append(kept[key], accessOf(role.Binding))
	}
	for _, row := range operationRows(record) {
		if row.Kind == RoleChange && row.Repository == "" {
			row.Keeps = distinct(kept[principalInTool{row.Principal, row.Tools[0]}])
		}
		p.add(record, row)
	}
	for _, waiting := range record.Waiting {
		row := rowAt(waiting.Binding.Target, WaitingRole, waiting.Tool)
		row.After, row.Status = []Access{accessOf(waiting.Binding)}, waiting.Status
		row.GivesAdmin = isAdmin(record, waiting.Binding.Role)
		p.add(record, row)
	}
	for _, date := range record.EndDates {
		row := rowAt(date.Target, EndDate, record.Tools...)
		row.Reason = access.Changed
		row.Before, row.After = []Access{{Until: date.Before}}, []Access{{Until: date.After}}
		p.add(record, row)
	}
	for _, change := range record.ProjectChanges {
		row := rowAt(access.Target{}, Event, change.Tool)
		row.Reason = change.Reason
		p.add(record, row)
	}
}

type principalInTool struct {
	principal access.Principal
	tool      model.ToolName
}

func rowAt(target access.Target, kind Kind, tools ...model.ToolName) Row {
	return Row{Principal: target.Principal, Repository: target.Scope.Repository, Kind: kind, Tools: tools}
}

// operationRows has one row for each operation, except that a change of one role to another takes in what else happens
// to that principal's roles in that tool: "viewer -> developer, through devs" is a revocation and an inherited grant.
func operationRows(record access.Record) (rows []Row) {
	type roleKey struct {
		principalInTool
		repository string
	}
	positions := map[roleKey]int{}
	for _, operation := range record.Operations {
		row, isShown := rowOf(record, operation)
		if !isShown {
			continue
		}
		key := roleKey{principalInTool{row.Principal, operation.Tool}, row.Repository}
		if row.Kind != RoleChange || isPermission(operation) {
			rows = append(rows, row)
		} else if position, found := positions[key]; found {
			rows[position].absorb(row)
		} else {
			positions[key] = len(rows)
			rows = append(rows, row)
		}
	}
	return rows
}

// isPermission reports whether the operation ends something that is no membership, such as a deploy key.
func isPermission(operation access.Operation) bool {
	return operation.Reason == access.Lowered || (operation.Reason == access.ProjectDeleted && operation.Before.Role == model.NoRole)
}

func (r *Row) absorb(other Row) {
	r.Before = distinct(append(r.Before, other.Before...))
	r.After = distinct(append(r.After, other.After...))
	r.Gives = r.Gives || other.Gives
	r.Takes = r.Takes || other.Takes
	r.GivesAdmin = r.GivesAdmin || other.GivesAdmin
	r.Operations = append(r.Operations, other.Operations...)
	if isDrift(other.Reason) {
		r.Reason = other.Reason
	}
	if len(r.Before) > 0 && len(r.After) > 0 && !isDrift(r.Reason) {
		r.Reason = access.Changed
	}
}

// rowOf leaves out only the operation that writes a configured end date, which the record's EndDates have for all tools.
func rowOf(record access.Record, operation access.Operation) (row Row, isShown bool) {
	row = rowAt(operation.Target(), kindOf(record, operation), operation.Tool)
	row.Reason, row.Gives, row.Takes = operation.Reason, operation.Gives, operation.Takes
	row.Operations = []access.Operation{operation}
	before, after := model.ValueOf(operation.Before), model.ValueOf(operation.After)
	switch row.Kind {
	case RoleChange:
		row.describeRoles(operation)
		row.GivesAdmin = operation.Gives && isAdmin(record, after.Role)
	case EndDate:
		row.Before, row.After = []Access{{Until: before.Until}}, []Access{{Until: after.Until}}
		isConfigured := slices.ContainsFunc(record.EndDates, func(date access.EndDate) bool {
			return date == access.EndDate{Target: after.Target, Before: before.Until, After: after.Until}
		})
		return row, !isConfigured
	case Repair:
		row.Before, row.After = nativeOf(operation.Before), nativeOf(operation.After)
	case EditedRole:
		role := []Access{{Role: cmp.Or(after.Role, before.Role)}}
		row.Before, row.After = role, role
	default:
		row.describeEvent(operation)
	}
	return row, true
}

func kindOf(record access.Record, operation access.Operation) Kind {
	before, after := model.ValueOf(operation.Before), model.ValueOf(operation.After)
	switch operation.Reason {
	case access.Repaired:
		if isEdited(record, operation.Tool, cmp.Or(after.Role, before.Role)) {
			return EditedRole
		}
		return Repair
	case access.Added, access.Changed, access.Removed, access.Expired, access.Drift,
		access.Unlisted, access.MovedToGroup, access.Lowered, access.ProjectDeleted:
	default:
		return Event
	}
	keepsRole := before.Role != model.NoRole && before.Role == after.Role
	switch {
	case keepsRole && operation.Reason == access.Drift && isEdited(record, operation.Tool, after.Role):
		return EditedRole
	case keepsRole && !before.Modified && before.Until != after.Until:
		return EndDate
	}
	return RoleChange
}

func isEdited(record access.Record, name model.ToolName, role model.Role) bool {
	return slices.ContainsFunc(record.RoleChanges, func(change access.RoleChange) bool {
		return change.Tool == name && change.Role == role
	})
}

func isAdmin(record access.Record, role model.Role) bool {
	return role == model.Admin || slices.Contains(record.AdminRoles, role)
}

func (r *Row) describeRoles(operation access.Operation) {
	if operation.Before != nil {
		r.Before = []Access{accessOf(*operation.Before)}
	}
	if operation.After != nil {
		r.After = []Access{accessOf(*operation.After)}
	}
	// A disabled robot has its role before and after, and only the native text tells what is wrong.
	if slices.Equal(r.Before, r.After) {
		r.Before[0].Native = operation.Before.Native
	}
	// The member's destroy and the project's both end the role, and that is one loss.
	if r.Reason == access.ProjectDeleted {
		r.Reason = access.Removed
	}
}

func (r *Row) describeEvent(operation access.Operation) {
	switch operation.Reason {
	case access.Retired, access.Reactivated:
		// A person is listed once, however many repositories they can write to.
		r.Repository = ""
	case access.AccountRenamed:
		r.Before = []Access{{Native: operation.Before.Principal.Name}}
	case access.PortalRole, access.EmailChanged:
		r.Before, r.After = nativeOf(operation.Before), nativeOf(operation.After)
		r.GivesAdmin = operation.Reason == access.PortalRole && model.PortalRole(operation.After.Native) == model.PortalAdmin
	default:
	}
}

func accessOf(binding access.Binding) Access {
	shown := Access{Role: binding.Role, Through: binding.Through}
	if binding.Role == model.NoRole || binding.Modified {
		shown.Native = binding.Native
	}
	return shown
}

func nativeOf(binding *access.Binding) []Access {
	if binding == nil {
		return nil
	}
	return []Access{{Native: binding.Native}}
}
