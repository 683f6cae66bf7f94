// Package inspect holds the reports that only read: people, projects, storage, the audit, the inventory and imports.
package inspect

import "github.com/devops/terraform-provider-devops/internal/reconcile"

// Inspector reports on a run's tools.
type Inspector struct{ *reconcile.Reconciler }
