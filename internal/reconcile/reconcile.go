// Package reconcile refreshes, plans and applies each kind of resource across the tools. It never branches on a tool's name.
//
// A plan has two parts. The planned attributes follow from the configuration and private state alone, because Terraform
// plans again before it applies and stops if a known value differs. What the plan reads from the tools goes into its
// checks, its warnings and its access.Record. A plan only reads, and gets by without a tool that is down.
package reconcile

import (
	"cmp"
	"time"

	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/registry"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Config describes a run.
type Config struct {
	Connections []session.Connection
	// Portal is nil without portal roles. Its tool is among the connections.
	Portal *PortalProject
	// Actor is whose rights each change is checked against, if anyone's. It needs Portal.
	Actor model.Username
	Retry transport.Retry
	// SystemAdmins may be system administrators. It is nil where that right is not managed.
	SystemAdmins []model.Username
	// KeepLocks leaves a lock that was made by hand.
	KeepLocks bool
	// ContinueOnOutage is on_outage = "continue".
	ContinueOnOutage bool
	Journal          journal.Journal
	// Now is the clock, and defaults to the system's.
	Now func() time.Time
}

// Reconciler serves one Terraform run, and is safe for concurrent use.
type Reconciler struct {
	session.Set
	*run
}

// run is what all resources share.
type run struct {
	Config
	registry *registry.Registry

	actorPortalRole    memo.Value[model.PortalRole]
	portalProjectReady memo.Value[struct{}]
	// earlierPlans has what the journal said before this run wrote to it.
	earlierPlans memo.Map[string, earlierPlan]
	// projectUpdates has the planned changes of projects that are to stay.
	projectUpdates memo.Map[model.Key, spec.ProjectChange]
	// newProjects has what the plan just before the apply found under the name of a project that it is to create.
	newProjects memo.Map[projectInTool, *session.Project]
}

// New sets a run up. It sends no request.
func New(config Config) *Reconciler {
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Reconciler{Set: session.NewSet(config.Connections, config.Retry), run: &run{Config: config, registry: registry.New()}}
}

// Today is the day in UTC.
func (r *Reconciler) Today() model.Date { return model.DateOf(r.Now()) }

// planDay is the day that a plan goes by. That of the refresh lets a saved plan outlast midnight.
func (r *Reconciler) planDay(private spec.PrivateState) model.Date {
	return cmp.Or(private.Today, r.Today())
}
