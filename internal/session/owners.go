package session

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Owners lists those who own or lead the project, whether or not they are in its roster. It reads once a run.
func (l *Session) Owners(ctx context.Context, key model.Key) ([]model.Username, error) {
	return l.owners.At(key).Get(func() ([]model.Username, error) {
		found, err := l.FindProject(ctx, spec.Project{Key: key, Repositories: tool.DefaultRepositories()})
		return l.OwnersOf(model.ValueOf(found)), err
	})
}

// OwnersOf is Owners for a project that has been read.
func (l *Session) OwnersOf(project tool.Project) (owners []model.Username) {
	for _, grant := range project.Excess {
		if grant.Kind == tool.ExtraOwner && grant.Login != "" && !l.IsSelf(grant.Login) {
			owners = append(owners, l.Username(grant.Login))
		}
	}
	return owners
}
