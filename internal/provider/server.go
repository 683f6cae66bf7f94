package provider

import (
	"context"
	"sync/atomic"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
)

// server passes every call on to the framework unchanged, and only lets go of its context afterwards.
//
// The framework keeps the context of each call until the process ends, in case Terraform asks it to stop. That keeps
// the call's loggers and buffers too, about 12 KB, and a plan makes four calls for each resource.
type server struct{ tfprotov6.ProviderServer }

func (s server) ValidateResourceConfig(ctx context.Context, req *tfprotov6.ValidateResourceConfigRequest) (*tfprotov6.ValidateResourceConfigResponse, error) {
	return withLentContext(ctx, req, s.ProviderServer.ValidateResourceConfig)
}

func (s server) UpgradeResourceState(ctx context.Context, req *tfprotov6.UpgradeResourceStateRequest) (*tfprotov6.UpgradeResourceStateResponse, error) {
	return withLentContext(ctx, req, s.ProviderServer.UpgradeResourceState)
}

func (s server) ReadResource(ctx context.Context, req *tfprotov6.ReadResourceRequest) (*tfprotov6.ReadResourceResponse, error) {
	return withLentContext(ctx, req, s.ProviderServer.ReadResource)
}

func (s server) PlanResourceChange(ctx context.Context, req *tfprotov6.PlanResourceChangeRequest) (*tfprotov6.PlanResourceChangeResponse, error) {
	return withLentContext(ctx, req, s.ProviderServer.PlanResourceChange)
}

func (s server) ApplyResourceChange(ctx context.Context, req *tfprotov6.ApplyResourceChangeRequest) (*tfprotov6.ApplyResourceChangeResponse, error) {
	return withLentContext(ctx, req, s.ProviderServer.ApplyResourceChange)
}

func withLentContext[Request, Response any](ctx context.Context, req Request, call func(context.Context, Request) (Response, error)) (Response, error) {
	lifetime, end := context.WithCancel(context.Background())
	defer end()
	defer context.AfterFunc(ctx, end)()

	lent := &lentContext{Context: lifetime}
	lent.values.Store(&ctx)
	defer lent.values.Store(&lifetime)
	return call(lent, req)
}

// lentContext ends with a call's context, and has its values only until the call returns.
type lentContext struct {
	context.Context
	values atomic.Pointer[context.Context]
}

func (c *lentContext) Value(key any) any { return (*c.values.Load()).Value(key) }
