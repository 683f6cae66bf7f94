// Package inspect has the reports that only read: users, projects, storage, the audit, the access review, the
// inventory and imports. Each reads a project as a snapshot, and then judges that.
package inspect

import "github.com/devops/terraform-provider-devops/internal/reconcile"

// Inspector reports on a run's tools.
type Inspector struct{ *reconcile.Reconciler }
