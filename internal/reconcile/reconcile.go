// Package reconcile plans and applies each kind of change across the tools. It never branches on a tool's name.
//
// Each kind of object has Read, Plan and Apply. Plan only reads, and gets by without a tool
// that is down, so that a saved plan can still revoke access in the others.
package reconcile

import (
	"cmp"
	"time"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Record is the reserved project whose memberships are the portal roles.
type Record struct {
	Tool    model.ToolName
	Project model.Key
}

// Config describes a run.
type Config struct {
	Connections []session.Connection
	// Record is nil without portal roles. Its tool is among the connections.
	Record *Record
	// Actor is whose rights each change is checked against, if anyone's. It needs a Record.
	Actor model.Username
	Retry transport.Retry
	// SystemAdmins may be system administrators. It is nil where that right is not managed.
	SystemAdmins []model.Username
	// KeepLocks leaves a lock that was made by hand.
	KeepLocks bool
	// Now is the clock, and defaults to the system's.
	Now func() time.Time
}

// Reconciler serves one Terraform run, and is safe for concurrent use.
type Reconciler struct {
	// Set goes by names alone, except in the portal that one resource works with.
	session.Set
	*run
}

// run is what all resources share.
type run struct {
	Config
	byName        session.Set
	register      *spec.Register
	actorStanding memo.Value[model.PortalRole]
	recordReady   memo.Value[struct{}]
	// updates has the plans of projects that are to stay.
	updates memo.Map[model.Key, spec.ProjectChange]
}

// New sets a run up. It sends no request.
func New(config Config) *Reconciler {
	if config.Now == nil {
		config.Now = time.Now
	}
	chain := session.NewSet(config.Connections, config.Retry)
	return &Reconciler{Set: chain, run: &run{Config: config, byName: chain, register: spec.NewRegister()}}
}

// Today is the day in UTC.
func (p *Reconciler) Today() model.Date { return model.DateOf(p.Now()) }

// knowing is the portal that one resource works with, which follows the IDs that it remembers.
func (p *Reconciler) knowing(key model.Key, memory spec.PrivateState) *Reconciler {
	return &Reconciler{Set: p.byName.Knowing(key, memory.IDs), run: p.run}
}

// planDay is the day that a plan goes by. That of the refresh lets a saved plan outlast midnight.
func (p *Reconciler) planDay(memory spec.PrivateState) model.Date {
	return cmp.Or(memory.Today, p.Today())
}

// memory is what the resource knows by now, of its project and of these people.
func (p *Reconciler) memory(usernames ...model.Username) spec.PrivateState {
	return spec.PrivateState{IDs: p.IDs().Only(usernames...), Today: p.Today()}
}
