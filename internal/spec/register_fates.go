package spec

import (
	"cmp"
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
)

// Fate is what a run does to an object through a resource of one type.
type Fate struct {
	// CreatedBy and DestroyedBy are resource types, or empty.
	CreatedBy, DestroyedBy string
}

// Fate warns where one resource destroys what another creates. Whichever goes first, something can be lost.
func (d *Register) Fate(ctx context.Context, object string, fate Fate) {
	defer d.lock()()
	d.fate(ctx, object, fate)
}

// MemberFate is Fate for a membership, which stays the same one when the person is renamed.
func (d *Register) MemberFate(ctx context.Context, m Membership, fate Fate) {
	defer d.lock()()
	for former, next := range d.renames {
		if m.Username == next {
			d.fate(ctx, Member{Key: m.Key, Username: former}.Object(), fate)
		}
	}
	d.fate(ctx, Member{Key: m.Key, Username: m.Username}.Object(), fate)
}

// UserFate is Fate for a user. It refuses to lock someone who was only to be renamed.
func (d *Register) UserFate(ctx context.Context, user User, fate Fate) error {
	defer d.lock()()
	d.fate(ctx, user.Object(), fate)
	return d.checkRename(user.Username)
}

func (d *Register) fate(ctx context.Context, object string, next Fate) {
	fate := Fate{CreatedBy: cmp.Or(next.CreatedBy, d.fates[object].CreatedBy), DestroyedBy: cmp.Or(next.DestroyedBy, d.fates[object].DestroyedBy)}
	if d.fates[object] = fate; fate.CreatedBy == "" || fate.DestroyedBy == "" {
		return
	}
	block := fmt.Sprintf("moved {\n    from = %[1]s.<old name>\n    to   = %[1]s.<new name>\n  }", fate.CreatedBy)
	if fate.CreatedBy != fate.DestroyedBy {
		block = fmt.Sprintf("removed {\n    from = %s.<old name>\n    lifecycle { destroy = false }\n  }", fate.DestroyedBy)
	}
	notice.Warn(ctx, "The "+object+" is both destroyed and created",
		"The destroy may go first, and what it takes does not come back: grants below a project, issue assignments, content. "+
			"To change only the configuration, write:\n\n  %s", block)
}

func (d *Register) checkRename(former model.Username) error {
	next := d.renames[former]
	if next == "" || d.fates[User{Username: former}.Object()].DestroyedBy == "" {
		return nil
	}
	return notice.Refuse(notice.FieldRenamedFrom, "A rename needs a moved block",
		"%s is renamed from %s, but as a new resource, so this run would destroy %s. Write:\n\n"+
			"  moved {\n    from = <the address of %[2]s>\n    to   = <the address of %[1]s>\n  }", next, former, former)
}

// Rekeyed records that the run destroys, under its former key, the project that now goes by key in the tool.
func (d *Register) Rekeyed(former, key model.Key, name model.ToolName) error {
	defer d.lock()()
	if d.rekeyed[key] == nil {
		d.rekeyed[key] = map[model.ToolName]model.Key{}
	}
	d.rekeyed[key][name] = former
	return d.checkRekeyed(key)
}

func (d *Register) checkRekeyed(key model.Key) error {
	tools := model.ToolsOf(d.rekeyed[key]).Within(d.projectTools[key])
	if len(tools) == 0 {
		return nil
	}
	return notice.Refuse(notice.NoField, "One project is both destroyed and declared",
		"%s and %s are the same project in %s, so destroying the first would end the second. Drop %[1]s with:\n\n"+
			"  removed {\n    from = <its address>\n    lifecycle { destroy = false }\n  }", d.rekeyed[key][tools[0]], key, tools)
}

// warnOfTwin cannot tell two blocks from one that -replace plans twice.
func warnOfTwin(ctx context.Context, object string) {
	notice.Warn(ctx, "The "+object+" is planned twice",
		"Either it is being replaced, or two resources declare it. Destroying one of two takes it away from the other as well, "+
			"so drop one with:\n\n  removed {\n    from = <its address>\n    lifecycle { destroy = false }\n  }")
}
