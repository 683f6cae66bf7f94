package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Ensure creates or repairs the project, and returns it as it reads afterwards.
func (p Project) Ensure(ctx context.Context) (written Project, err error) {
	err = p.session.projectWrites.keep(refOf(p.Name), func() error {
		written, err = p.write(ctx)
		return err
	})
	if err == nil {
		p.session.ClaimProject(p.Spec.Key, Claim{Object: written.Identity.Remember, ReachesApply: true})
	}
	return written, err
}

func (p Project) write(ctx context.Context) (Project, error) {
	s := p.session
	err := s.retryIfUncertain(ctx, func() error { return s.Tool.EnsureProject(ctx, p.Spec) })
	s.memberLists.At(refOf(p.Name)).Forget()
	s.repositories.At(refOf(p.Name)).Forget()
	if err != nil {
		return p, err
	}
	// Only a renamed project needs its ID to be found. Any other may just have been made, with a new one.
	var remembered identity.Object
	if p.Identity.Outcome == identity.Renamed {
		remembered = p.Identity.Remember
	}
	written, err := p.resolve(ctx, remembered)
	if err != nil {
		return p, err
	}
	if err := written.checkWritten(ctx); err != nil {
		return written, err
	}
	written.Spec.DeletedRoles = nil
	return written, nil
}

// checkWritten compares what the tool has with what it accepted.
func (p Project) checkWritten(ctx context.Context) error {
	wanted, err := p.DesiredLayout(ctx)
	if err != nil {
		return err
	}
	key, objects := p.Spec.Key, p.Objects(wanted.Objects)
	var differences []string
	for _, name := range model.SortedKeys(objects) {
		switch value := objects[name]; {
		case value == wanted.Objects[name]:
		case slices.Contains(p.Found.StillWritable, name):
			if p.Spec.Retired {
				WarnIfWritable(ctx, key, p.Found.Layout)
			}
		case name == titleObject || name == descriptionObject:
			tool.Warn(ctx, fmt.Sprintf("the %s of %s stays", name, key),
				"The %s of %s was not changed, and stays as drift. It %s", name, key, value)
		default:
			differences = append(differences, fmt.Sprintf("%s reads as %q", name, value))
		}
	}
	if len(differences) > 0 {
		return fmt.Errorf("the tool accepted the change, but %s", strings.Join(differences, ", "))
	}
	WarnIfWritable(ctx, key, wanted)
	return nil
}

// WarnIfWritable names what leaves a retired project open to writes.
func WarnIfWritable(ctx context.Context, key model.Key, layout tool.Layout) {
	if gaps := layout.WriteGaps(); len(gaps) > 0 {
		tool.Warn(ctx, string(key)+" is still writable", "The retired project %s is %s.", key, strings.Join(gaps, "; "))
	}
}

var errUnprovenProject = errors.New("nothing but its ID shows that it is the project that state remembers")

// Dispose retires or deletes the project. For spec.DeleteIfEmpty the caller has just run CheckEmpty.
func (p Project) Dispose(ctx context.Context, how spec.ProjectDisposal) error {
	return p.session.projectWrites.dropUnlessKept(refOf(p.Name), func() error {
		switch {
		case p.Identity.Unproven:
			WarnOfOtherProject(ctx, p.Spec.Key, errUnprovenProject)
			return nil
		case p.IsReplaced():
			return nil
		case how != spec.RetireProject:
			// A project that reads as missing may be one whose deletion was cut short.
			return p.remove(ctx, how)
		case !p.Exists():
			return nil
		}
		p.Spec.Retired = true
		_, err := p.write(ctx)
		return err
	})
}

func (p Project) remove(ctx context.Context, how spec.ProjectDisposal) error {
	s, isRepeat := p.session, false
	defer s.memberLists.At(refOf(p.Name)).Forget()
	defer s.projectsByID.ForgetAll()
	return s.retryIfUncertain(ctx, func() error {
		if isRepeat && how == spec.DeleteIfEmpty {
			if err := p.CheckEmpty(ctx); err != nil {
				return err
			}
		}
		isRepeat = true
		return s.Tool.DeleteProject(ctx, p.Spec, how == spec.DeleteWithContent)
	})
}
