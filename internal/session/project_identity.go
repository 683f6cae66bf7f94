package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// follow reads something of a project, under the name that its known ID leads to. Read returns the ID that it met.
func follow[T any](ctx context.Context, l *Session, key model.Key, read func(tool.ProjectName) (T, string, error)) (T, error) {
	var nothing T
	var own string
	var tracked, expected bool
	l.known.with(func(k *known) { tracked, own, expected = k.key == key, k.project, k.projectExpected })
	name := l.ProjectName(key)
	value, id, err := read(name)
	if !tracked || tool.IgnoreAbsent(err) != nil {
		return value, err
	}

	place, placeErr := l.placeOf(ctx, key, own, expected, id, err)
	if placeErr != nil {
		return nothing, placeErr
	}
	if place != "" && !place.Is(name) {
		l.known.with(func(k *known) { k.place, k.displaced = place, true })
		tool.Warn(ctx, fmt.Sprintf("%s is now named %s", key, place),
			"The project is not %s but %s now, and changes follow it there. To manage another, drop its resources with removed blocks, and import that. "+
				"To keep this one, write this in the provider's %s block:\n\n  project_names = { %s = %q }",
			name, place, l.Name, key, place)
		value, id, err = read(place)
	}
	if err == nil && id != "" {
		l.known.with(func(k *known) { k.project = id })
	}
	return value, err
}

// placeOf returns no name where the declared one holds. Met and absence are what was read under that.
func (l *Session) placeOf(ctx context.Context, key model.Key, own string, expected bool, met string, absence error) (tool.ProjectName, error) {
	finder, lasting := l.Tool.(tool.ProjectFinder)
	if renamed, redirected := errors.AsType[*tool.RenamedError](absence); own == "" && expected && redirected {
		return tool.ProjectName(renamed.To), nil
	}
	if !lasting || own == "" || own == met || (absence == nil && met == "") {
		return "", nil
	}
	place, err := l.projectsByID.At(own).Get(func() (tool.ProjectName, error) {
		name, err := finder.ProjectByID(ctx, own)
		return name, tool.IgnoreAbsent(err)
	})
	if err != nil || place != "" || absence != nil || l.projectClaims.At(key).Peek() == met {
		return place, err
	}
	l.known.displace()
	return "", errReplaced
}

// KeyNow is the key that leads to the resource's project. After a rename by hand, its own may be another project's.
func (l *Session) KeyNow(ctx context.Context, project spec.Project) model.Key {
	if found, _ := l.FindProject(ctx, project); found == nil {
		return project.Key
	}
	name := l.ProjectName(project.Key)
	if key, has := l.Key(name); has {
		return key
	}
	return model.Key(refOf(name))
}

// ClaimKnownProject claims the project that its resource remembers, which holds also in a run without a refresh.
func (l *Session) ClaimKnownProject(key model.Key) {
	if own := l.known.projectID(key); own != "" {
		l.projectClaims.At(key).Set(own)
	}
}

// CheckOwnProject refuses a new resource in a project whose name has passed to another. It has no ID to go by.
func (l *Session) CheckOwnProject(ctx context.Context, key model.Key) error {
	claim := l.projectClaims.At(key).Peek()
	if claim == "" || l.known.projectID(key) != "" || !Can[tool.ProjectFinder](l) {
		return nil
	}
	r, err := (&Session{shared: l.shared}).findRoster(ctx, key)
	if err != nil || r.id == "" || r.id == claim {
		return err
	}
	return notice.Refuse(notice.FieldProject, "The name is now another project's",
		"%s: %s is not the project that devops_project %s manages, which was renamed or deleted. Map the new name in the provider's project_names, "+
			"or take this one over with adopt_existing.", l.Name, r.Name, key)
}
