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
	memoryKey   = "memory"
)

type privateState interface {
	GetKey(ctx context.Context, key string) ([]byte, diag.Diagnostics)
	SetKey(ctx context.Context, key string, value []byte) diag.Diagnostics
}

func recall(ctx context.Context, private privateState, diags *diag.Diagnostics) (memory spec.PrivateState) {
	data, problems := private.GetKey(ctx, memoryKey)
	if diags.Append(problems...); len(data) > 0 {
		report(diags, "Cannot decode the private state", json.Unmarshal(data, &memory))
	}
	return memory
}

func remember(ctx context.Context, private privateState, memory spec.PrivateState, diags *diag.Diagnostics) {
	data, err := json.Marshal(memory)
	report(diags, "Cannot encode the private state", err)
	diags.Append(private.SetKey(ctx, memoryKey, data)...)
}
