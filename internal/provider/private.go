package provider

import (
	"context"
	"encoding/json"

	"github.com/hashicorp/terraform-plugin-framework/diag"

	"github.com/devops/terraform-provider-devops/internal/spec"
)

// The keys of a resource's private state.
const (
	// importedKey marks a resource that has not been applied since its import.
	importedKey = "imported"
	privateKey  = "state"
	// releasedKey has the private state of release 0.2.0, until the resource is next refreshed or applied.
	releasedKey = "memory"
)

type privateStore interface {
	GetKey(ctx context.Context, key string) ([]byte, diag.Diagnostics)
	SetKey(ctx context.Context, key string, value []byte) diag.Diagnostics
}

func readKey(ctx context.Context, store privateStore, key string, diags *diag.Diagnostics) []byte {
	data, problems := store.GetKey(ctx, key)
	diags.Append(problems...)
	return data
}

// loadPrivate reads the private state of a resource that exists, and upgrades that of an earlier release or an import.
func (r *managed[M]) loadPrivate(ctx context.Context, store privateStore, state *M, diags *diag.Diagnostics) (private spec.PrivateState) {
	if state == nil {
		return private
	}
	if data := readKey(ctx, store, privateKey, diags); len(data) > 0 {
		report(diags, "Cannot decode the private state", json.Unmarshal(data, &private))
		return private
	}
	var released spec.Released
	if data := readKey(ctx, store, releasedKey, diags); len(data) > 0 {
		report(diags, "Cannot decode the private state", json.Unmarshal(data, &released))
	}
	return r.kind.Upgrade(released, state)
}

// hasPrivate reports whether a plan has brought some object's private state along.
func hasPrivate(ctx context.Context, store privateStore, diags *diag.Diagnostics) bool {
	return len(readKey(ctx, store, privateKey, diags)) > 0 || len(readKey(ctx, store, releasedKey, diags)) > 0
}

func savePrivate(ctx context.Context, store privateStore, private spec.PrivateState, diags *diag.Diagnostics) {
	data, err := json.Marshal(private)
	report(diags, "Cannot encode the private state", err)
	diags.Append(store.SetKey(ctx, privateKey, data)...)
	diags.Append(store.SetKey(ctx, releasedKey, nil)...)
}
