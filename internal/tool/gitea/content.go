package gitea

import (
	"context"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// packages lists the package versions of a user or an organization.
func (c *client) packages(ctx context.Context, owner string) ([]*sdk.Package, error) {
	packages, err := list(c, func(p *sdk.Package) int64 { return p.ID }, func(page sdk.ListOptions) ([]*sdk.Package, *sdk.Response, error) {
		return c.api(ctx).ListPackages(owner, sdk.ListPackagesOptions{ListOptions: page})
	})
	// A server with its package registry switched off holds none.
	return packages, tool.IgnoreAbsent(err)
}

// content lists the repositories and the package versions.
func (c *client) content(ctx context.Context, key orgKey) (repositories []*sdk.Repository, packages []*sdk.Package, err error) {
	err = tool.Together(
		func() (err error) { repositories, err = c.repositories(ctx, key); return err },
		func() (err error) { packages, err = c.packages(ctx, string(key)); return err },
	)
	if err != nil {
		return nil, nil, err
	}
	return repositories, packages, nil
}

func describeContent(repositories []*sdk.Repository, packages []*sdk.Package) []string {
	observed := tool.AppendNamed(nil, tool.Map(repositories, func(r *sdk.Repository) string { return r.Name }), "repository", "repositories")
	return tool.AppendNamed(observed, tool.Map(packages, func(p *sdk.Package) string { return p.Name + " " + p.Version }), "package version", "package versions")
}

func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	key := keyOf(spec.Name)
	repositories, packages, err := c.content(ctx, key)
	if err != nil {
		return nil, err
	}
	secrets, err := c.secrets(ctx, key)
	if err != nil {
		return nil, err
	}
	variables, err := c.variables(ctx, key)
	variables = slices.DeleteFunc(variables, isNote)
	observed := tool.AppendCount(describeContent(repositories, packages), countForeign(secrets), "Actions secret", "Actions secrets")
	return tool.AppendCount(observed, len(variables), "Actions variable", "Actions variables"), err
}

func (c *client) variables(ctx context.Context, key orgKey) ([]*sdk.ActionVariable, error) {
	variables, err := list(c, func(v *sdk.ActionVariable) string { return v.Name }, func(page sdk.ListOptions) ([]*sdk.ActionVariable, *sdk.Response, error) {
		return c.api(ctx).ListOrgActionVariable(string(key), sdk.ListOrgActionVariableOption{ListOptions: page})
	})
	// An older server may lack the route.
	return variables, tool.IgnoreAbsent(err)
}

func (c *client) deleteContent(ctx context.Context, key orgKey) error {
	repositories, packages, err := c.content(ctx, key)
	if err != nil {
		return err
	}
	for _, version := range packages {
		if err := tool.IgnoreAbsent(done(c.api(ctx).DeletePackage(string(key), version.Type, version.Name, version.Version))); err != nil {
			return err
		}
	}
	for _, repository := range repositories {
		err := c.onRepository(ctx, repository, func(owner, name string) error { return done(c.api(ctx).DeleteRepo(owner, name)) })
		if tool.IgnoreAbsent(err) != nil {
			return err
		}
	}
	return nil
}

func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (bytes int64, err error) {
	const kibibyte = 1024
	key := keyOf(spec.Name)
	repositories, packages, err := c.content(ctx, key)
	if err != nil {
		return 0, err
	}
	for _, repository := range repositories {
		bytes += int64(repository.Size) * kibibyte
	}
	files, err := tool.Gather(packages, func(version *sdk.Package) ([]*sdk.PackageFile, error) {
		return result(c.api(ctx).ListPackageFiles(string(key), version.Type, version.Name, version.Version))
	})
	// Versions share files, such as an image's layers, and Gitea stores each once.
	counted := map[string]bool{}
	for _, file := range files {
		if !counted[file.SHA256] {
			counted[file.SHA256] = true
			bytes += file.Size
		}
	}
	return bytes, err
}
