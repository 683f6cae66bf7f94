package session

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Location is where a project is now.
type Location struct {
	// Name is the one under which the project was found, or else the configured one.
	Name     tool.ProjectName
	Identity identity.Result
	// absence is the tool's answer under the configured name, if the project was not found.
	absence error
}

// Exists reports whether the project was found.
func (l Location) Exists() bool { return l.Identity.Found() }

// IsReplaced reports whether the project is gone, and another has its name.
func (l Location) IsReplaced() bool { return l.Identity.Outcome == identity.Replaced }

var errNoProject = errors.New("the project does not exist here: declare it with devops_project, or leave the tool out of tools")

// CheckExists is an error for a project that is not there to be joined.
func (l Location) CheckExists() error {
	if l.Exists() {
		return nil
	}
	if l.IsReplaced() {
		return fmt.Errorf("the project was deleted, and another has its name: adopt %s with adopt_existing on its devops_project, "+
			"and if that is in another state, -replace this resource", l.Name)
	}
	if renamed, ok := errors.AsType[*tool.RenamedError](l.absence); ok {
		return fmt.Errorf("the project %s is now named %s: map that in the provider's project_names", l.Name, renamed.To)
	}
	return errNoProject
}

// projectReader reads something of the project that has the name, and says which project that was.
type projectReader[T any] func(tool.ProjectName) (T, identity.Object, error)

// sighting is what a projectReader found under one name. Object is nil if there is no such project.
type sighting[T any] struct {
	value   T
	object  *identity.Object
	absence error
}

func (read projectReader[T]) look(name tool.ProjectName) (sighting[T], error) {
	value, object, err := read(name)
	if err != nil {
		return sighting[T]{absence: err}, tool.IgnoreAbsent(err)
	}
	return sighting[T]{value: value, object: &object}, nil
}

// projectIdentity takes the name for the ID in a tool that has no lasting ones.
func (s *Session) projectIdentity(name tool.ProjectName, id, created, title string) identity.Object {
	if !Can[tool.ProjectFinder](s) {
		return identity.Object{ID: string(refOf(name)), Name: string(name)}
	}
	if created != "" {
		title = ""
	}
	return identity.Object{ID: id, Name: string(name), Created: created, Label: title}
}

// resolveProject reads something of the project that state remembers, whatever it is called now.
func resolveProject[T any](ctx context.Context, s *Session, key model.Key, remembered identity.Object, read projectReader[T]) (value T, _ Location, _ error) {
	name := s.ProjectName(key)
	hasIDs := Can[tool.ProjectFinder](s)
	if !hasIDs && remembered.Name == "" {
		// Release 0.2.0 kept no name, and an ID that nothing can be looked up by.
		remembered = identity.Object{}
	}
	named, err := read.look(name)
	if err != nil {
		return value, Location{}, err
	}
	withID := named
	isUnderThatName := named.object != nil && named.object.ID == remembered.ID
	wasJustRead := !hasIDs && name.Is(tool.ProjectName(remembered.Name))
	if !isUnderThatName && !wasJustRead {
		if withID, err = followProject(ctx, s, remembered, named.absence, read); err != nil {
			return value, Location{}, err
		}
	}
	if _, isMapped := s.ProjectNames[key]; isMapped && !hasIDs && withID.object == nil {
		// Without IDs, a line in project_names is the only way to follow a project that was moved by hand.
		remembered = identity.Object{}
	}
	result := identity.Resolve(remembered, identity.Evidence{Name: string(name), Named: named.object, WithID: withID.object})
	if result.Outcome == identity.Gone && remembered.ID != "" && errors.Is(named.absence, tool.ErrNameTaken) {
		// Jira keeps PAY for another project that once had that key, so PAY cannot be made again.
		result.Outcome = identity.Replaced
	}
	switch result.Outcome {
	case identity.New:
		return named.value, Location{Name: name, Identity: result}, nil
	case identity.Same, identity.Renamed:
		return withID.value, Location{Name: tool.ProjectName(withID.object.Name), Identity: result}, nil
	default:
		return value, Location{Name: name, Identity: result, absence: named.absence}, nil
	}
}

// followProject reads the project that has the remembered ID, or to which the tool redirects the remembered name.
func followProject[T any](ctx context.Context, s *Session, remembered identity.Object, absence error, read projectReader[T]) (sighting[T], error) {
	if redirect, ok := errors.AsType[*tool.RenamedError](absence); ok && remembered.ID == "" && remembered.Name != "" {
		return read.look(tool.ProjectName(redirect.To))
	}
	if remembered.ID == "" {
		return sighting[T]{}, nil
	}
	finder, hasIDs := s.Tool.(tool.ProjectFinder)
	if !hasIDs {
		return read.look(tool.ProjectName(remembered.Name))
	}
	name, err := s.projectsByID.At(remembered.ID).Get(func() (tool.ProjectName, error) {
		name, err := finder.ProjectByID(ctx, remembered.ID)
		return name, tool.IgnoreAbsent(err)
	})
	if err != nil || name == "" {
		return sighting[T]{}, err
	}
	return read.look(name)
}

// WarnOfProjectIdentity tells of a project whose name and ID no longer lead to the same one.
func (s *Session) WarnOfProjectIdentity(ctx context.Context, key model.Key, at Location) {
	line := func(name any) string { return fmt.Sprintf("\n\n  project_names = { %s = %q }", key, name) }
	switch result := at.Identity; {
	case result.IDReusedBy != "":
		tool.Warn(ctx, fmt.Sprintf("the ID of %s now belongs to %s", key, result.IDReusedBy),
			"The project %s is gone, and its ID is now that of %s, which looks like another. That happens when a server "+
				"is restored "+
				"from a backup. %[2]s is left alone. If it is the same project after all, write this in the provider's "+
				"%s block:%s",
			key, result.IDReusedBy, s.Name, line(result.IDReusedBy))
	case result.Unproven:
		tool.Warn(ctx, fmt.Sprintf("%s may now be named %s", key, at.Name),
			"The ID that state has for %s belongs to %s, and nothing else shows that it is the same project. Removals "+
				"follow the ID, "+
				"but nothing is given, changed or deleted there. If it is the same project, write this in the provider's "+
				"%s block:%s", key, at.Name, s.Name, line(at.Name))
	case result.Outcome == identity.Renamed:
		tool.Warn(ctx, fmt.Sprintf("%s is now named %s", key, at.Name),
			"The project is not %s but %s now, and changes follow it there. To manage another, drop its resources with "+
				"removed blocks, and import that. "+
				"To keep this one, write this in the provider's %s block:%s",
			s.ProjectName(key), at.Name, s.Name, line(at.Name))
	}
}

// WarnOfOtherProject tells that a project is left alone. Its admins can delete it and make another, so that must not fail a run.
func WarnOfOtherProject(ctx context.Context, key model.Key, cause error) {
	tool.Warn(ctx, string(key)+" is another project",
		"Nothing is given or taken in %s, and whoever is in it stays: %s.", key, strings.TrimSuffix(cause.Error(), "."))
}
