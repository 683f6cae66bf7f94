package tool

import (
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type warningsKey struct{}

// WithWarnings sends the warnings raised under the context to report, which may be called concurrently.
func WithWarnings(ctx context.Context, report func(about, message string)) context.Context {
	return context.WithValue(ctx, warningsKey{}, report)
}

// Warn tells the operator of something that fell short but is no failure, in whole sentences.
// About is its title, and names the object, since Terraform folds equal titles: "ada keeps the old e-mail address".
// The tool's name is added to both, and a run shows the same text only once.
func Warn(ctx context.Context, about, format string, args ...any) {
	if report, ok := ctx.Value(warningsKey{}).(func(string, string)); ok {
		report(about, fmt.Sprintf(format, args...))
	}
}

// WarnOfSharedRole is for a change of a role's rights in a tool whose RoleEditor is Shared.
func WarnOfSharedRole(ctx context.Context, role model.Role) {
	Warn(ctx, fmt.Sprintf("the role %s is shared by all projects", role),
		"The tool has one definition of %s for every project that the provider manages there, also those in other states. "+
			"Applying changes it for them all, and configurations whose roles differ undo each other.", role)
}
