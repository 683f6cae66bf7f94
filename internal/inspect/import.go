package inspect

import (
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// toolsToImportFrom checks the right to import, and returns the tools to look in: those given, or else all.
func (in Inspector) toolsToImportFrom(ctx context.Context, object string, tools model.Tools) (model.Tools, error) {
	if err := in.CheckTools(ctx, nil, tools); err != nil {
		return nil, err
	}
	if len(tools) == 0 {
		tools = in.Tools()
	}
	return tools, in.Authorize(ctx, object, model.Adopt)
}

// projectToolsToImportFrom is toolsToImportFrom for something in a project. It also checks the names.
func (in Inspector) projectToolsToImportFrom(
	ctx context.Context, object string, key model.Key, tools model.Tools, usernames ...model.Username,
) (model.Tools, error) {
	tools, err := in.toolsToImportFrom(ctx, object, tools)
	if err != nil {
		return nil, err
	}
	return tools, in.CheckNames(ctx, key, tools, notice.NoField, usernames)
}

func warnOfImport(ctx context.Context, object string, notes []string) {
	if len(notes) > 0 {
		notice.Warn(ctx, "The imported "+object+" does not fit everywhere", "%s", notice.List(notes))
	}
}

// ImportUser covers the tools that have an account, apart from those that would spread a lock. No import writes.
func (in Inspector) ImportUser(ctx context.Context, username model.Username, tools model.Tools) (spec.User, error) {
	object := "user " + string(username)
	tools, err := in.toolsToImportFrom(ctx, object, tools)
	if err != nil {
		return spec.User{}, err
	}
	refused := in.InEach(ctx, tools, func(_ context.Context, s *session.Session) error {
		return s.CheckUsername(notice.NoField, username)
	})
	if err := refused.Problems(); err != nil {
		return spec.User{}, err
	}
	person, err := in.findPerson(ctx, username, tools)
	if err != nil {
		return spec.User{}, err
	}
	accounts, failed := in.readAccounts(ctx, username, person.Tools)
	if err := failed.AsReadError(object); err != nil {
		return spec.User{}, err
	}
	lock := commonLock(username, accounts)
	if len(lock.tools) > 0 {
		person.Tools = lock.tools
		person.Locked = lock.locked
		describe := func(conflict Finding) string { return fmt.Sprintf("%s: %s", conflict.Tool, conflict.Detail) }
		warnOfImport(ctx, object, tool.Map(lock.conflicts.sorted(), describe))
	}
	return person.User, nil
}

// ImportProject covers the tools that have the project. A public project stays so.
func (in Inspector) ImportProject(ctx context.Context, key model.Key, tools model.Tools) (spec.Project, error) {
	snap, err := in.readProjectToImport(ctx, key, tools)
	if err != nil {
		return spec.Project{}, err
	}
	project := snap.declaration()
	project.KeepVisibility = snap.publicIn()
	var notes []string
	for _, name := range project.Tools {
		if kind := snap.projects[name].UnsupportedKind; kind != "" {
			notes = append(notes, fmt.Sprintf("%s: it is %s, which the role model does not fit", name, kind))
		} else if project.Retired && snap.retiredIs(false).Has(name) {
			notes = append(notes, fmt.Sprintf("%s: it is live here, and taken as retired, as it is in %s", name, snap.retiredIs(true)))
		}
	}
	warnOfImport(ctx, project.Object(), notes)
	return project, nil
}

func (in Inspector) readProjectToImport(ctx context.Context, key model.Key, tools model.Tools, parts ...part) (snapshot, error) {
	tools, err := in.projectToolsToImportFrom(ctx, "project "+string(key), key, tools)
	if err != nil {
		return snapshot{}, err
	}
	snap := in.readSnapshot(ctx, key, tools, parts...)
	return snap, snap.complete(notice.NoField, tools)
}

// ImportRobot finds one that the provider made.
func (in Inspector) ImportRobot(ctx context.Context, key model.Key, name model.RobotName, tools model.Tools) (spec.Robot, error) {
	tools, err := in.toolsToImportFrom(ctx, spec.Robot{Key: key, Name: name}.Object(), tools)
	if err != nil {
		return spec.Robot{}, err
	}
	return in.FindRobot(ctx, key, name, tools)
}

// ImportRepositoryMember fills in the role and the end date that a person has on one repository.
// The role is NoRole if their level fits none.
func (in Inspector) ImportRepositoryMember(ctx context.Context, member spec.RepositoryMember) (spec.RepositoryMember, error) {
	name := member.Repository.Tool
	if _, err := in.projectToolsToImportFrom(ctx, member.Object(), member.Key, model.Tools{name}, member.Username); err != nil {
		return member, err
	}
	// A snapshot would read every repository of the project, for each import.
	project, err := session.InOne(ctx, in.Set, name, func(ctx context.Context, s *session.Session) (*session.ProjectAccess, error) {
		return s.ReadAccess(ctx, session.AccessRequest{List: member.AsList(), Today: in.Today()})
	})
	if err != nil {
		return member, notice.Failures{name: err}.AsReadError(member.Object())
	}
	target := access.Target{Principal: access.User(member.Username), Scope: access.Scope{Repository: member.Repository.Name}}
	found := project.Observed.Index().At(target)
	if len(found) == 0 {
		return member, notice.Refuse(tool.FieldUsername, "No such repository member",
			"%s has no role of their own on the repository %s of %s. Check the ID, or apply without importing.",
			member.Username, member.Repository, member.Key)
	}
	member.Role = found[0].Role
	member.ExpiresAt = found[0].Until
	return member, nil
}
