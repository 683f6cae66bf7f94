package session

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Spec is the project in the tool's terms, under its configured name.
func (s *Session) Spec(project spec.Project) tool.ProjectSpec {
	return tool.ProjectSpec{
		Key:            project.Key,
		Name:           s.ProjectName(project.Key),
		Title:          project.Title,
		Description:    project.Description,
		Retired:        project.Retired,
		Repositories:   project.Repositories,
		KeepVisibility: project.KeepVisibility.Has(s.Name),
	}
}

// PlannedObjects is what the project's objects will be. It goes by state, and does not read the project.
func (s *Session) PlannedObjects(ctx context.Context, configured spec.Project, remembered identity.Object) (tool.Objects, error) {
	wanted := s.Spec(configured)
	wanted.Name = cmp.Or(tool.ProjectName(remembered.Name), wanted.Name)
	layout, err := s.Tool.DesiredLayout(ctx, wanted)
	return layout.Objects, s.RuleProblem(err, false)
}

// Project is a configured project as one read found it.
type Project struct {
	Location
	// Found is the zero value if the project does not exist.
	Found tool.Project
	// Spec has the name under which it was found.
	Spec tool.ProjectSpec

	session *Session
}

// ResolveProject reads the project that state remembers. Its Roles say which custom roles have been deleted since.
func (s *Session) ResolveProject(ctx context.Context, configured spec.Project, stored spec.ToolState) (Project, error) {
	p := Project{session: s, Spec: s.Spec(configured)}
	for _, role := range model.SortedKeys(stored.Roles) {
		if _, exists := s.Roles[role]; !exists {
			p.Spec.DeletedRoles = append(p.Spec.DeletedRoles, role)
		}
	}
	return p.resolve(ctx, stored.Project)
}

func (p Project) resolve(ctx context.Context, remembered identity.Object) (_ Project, err error) {
	s := p.session
	p.Found, p.Location, err = resolveProject(ctx, s, p.Spec.Key, remembered, func(name tool.ProjectName) (tool.Project, identity.Object, error) {
		named := p.Spec
		named.Name = name
		found, err := s.Tool.ReadProject(ctx, named)
		return found, s.projectIdentity(name, found.ID, found.Created, model.ValueOf(found.Title)), err
	})
	p.Spec.Name = p.Name
	if p.Identity.Unproven && p.Found.Title != nil && model.SameText(*p.Found.Title, p.Spec.Title) {
		// The configuration has the second fact that older state lacks.
		p.Identity = identity.Result{Outcome: identity.Renamed, Remember: s.projectIdentity(p.Name, p.Found.ID, p.Found.Created, *p.Found.Title)}
	}
	return p, err
}

// FindProject reads whichever project has the name. It returns nil if there is none.
func (s *Session) FindProject(ctx context.Context, project spec.Project) (*tool.Project, error) {
	found, err := s.Tool.ReadProject(ctx, s.Spec(project))
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	return &found, nil
}

// ListProjects also looks for the mapped names, which may lie outside of what the tool lists.
func (s *Session) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	names, err := s.Tool.ListProjects(ctx)
	if err != nil {
		return nil, err
	}
	for key, mapped := range s.ProjectNames {
		if slices.ContainsFunc(names, mapped.Is) {
			continue
		}
		found, err := s.FindProject(ctx, spec.Project{Key: key})
		if err != nil {
			return nil, err
		}
		if found != nil {
			names = append(slices.Clip(names), mapped)
		}
	}
	return names, nil
}

// Owners lists those who own or lead the project, whether or not they are among its members. It reads once a run.
func (s *Session) Owners(ctx context.Context, key model.Key) ([]model.Username, error) {
	return s.owners.At(key).Get(func() ([]model.Username, error) {
		found, err := s.FindProject(ctx, spec.Project{Key: key, Repositories: tool.DefaultRepositories()})
		return s.OwnersOf(model.ValueOf(found)), err
	})
}

// OwnersOf is Owners for a project that has been read.
func (s *Session) OwnersOf(project tool.Project) (owners []model.Username) {
	for _, grant := range project.Excess {
		if grant.Kind == tool.ExtraOwner && grant.Login != "" && !s.IsSelf(grant.Login) {
			owners = append(owners, s.Username(grant.Login))
		}
	}
	return owners
}

// The objects that appear only where they differ. They give no access.
const (
	titleObject       = "name"
	descriptionObject = "description"
)

// DesiredLayout is what the project's objects are once it is as configured.
func (p Project) DesiredLayout(ctx context.Context) (tool.Layout, error) {
	return p.session.Tool.DesiredLayout(ctx, p.Spec)
}

// Objects is what the objects attribute shows. For a project that does not exist, each of the wanted ones is missing.
func (p Project) Objects(wanted tool.Objects) tool.Objects {
	objects := tool.Objects{}
	if !p.Exists() {
		for name := range wanted {
			objects[name] = tool.Missing
		}
		return objects
	}
	maps.Copy(objects, p.Found.Objects)
	if title := p.Found.Title; title != nil && !model.SameText(*title, p.Spec.Title) {
		objects[titleObject] = "differs: " + *title
	}
	if description := p.Found.Description; description != nil && !model.SameText(*description, p.Spec.Description) {
		objects[descriptionObject] = "differs: " + *description
	}
	return objects
}

// MemberListAtStart is the project's members before the run's first write to them.
func (p Project) MemberListAtStart(ctx context.Context) (MemberList, error) {
	if !p.Exists() {
		return MemberList{Location: p.Location}, nil
	}
	return p.session.listAtStart(ctx, p.Name)
}

// Key is the key that leads to the project. After a rename by hand, the configured one may be another project's.
func (p Project) Key() model.Key {
	if p.Identity.Outcome != identity.Renamed {
		return p.Spec.Key
	}
	if key, has := p.session.Key(p.Name); has {
		return key
	}
	return model.Key(refOf(p.Name))
}

// Content describes what deleting the project would lose.
func (p Project) Content(ctx context.Context) ([]string, error) {
	if !p.Exists() {
		return nil, nil
	}
	content, err := p.session.Tool.Content(ctx, p.Spec)
	if err == nil {
		return content, nil
	}
	// A deletion that was under way may have ended meanwhile.
	if now, readErr := p.resolve(ctx, p.Identity.Remember); readErr == nil && !now.Exists() {
		return nil, nil
	}
	return nil, err
}

// CheckDeletable refuses a deletion that cannot succeed.
func (p Project) CheckDeletable() error {
	if p.Found.Undeletable == nil || p.session.projectWrites.isKept(refOf(p.Name)) {
		return nil
	}
	return notice.Refuse(notice.NoField, "The project cannot be deleted",
		`%s: %s is not deleted, because %v. Or first apply on_destroy = "retire".`, p.session.Name, p.Spec.Key, p.Found.Undeletable)
}

// CheckEmpty refuses to delete content.
func (p Project) CheckEmpty(ctx context.Context) error {
	if p.session.projectWrites.isKept(refOf(p.Name)) {
		return nil
	}
	content, err := p.Content(ctx)
	if err != nil || len(content) == 0 {
		return err
	}
	return notice.Refuse(notice.NoField, "The project is not empty",
		"%s: %s has %s, so it is not deleted. If only its block is renamed, write a moved block. For another key, map "+
			"the new one to this project in "+
			"project_names, and drop the old block with a removed block. To end the project, move or delete the content, "+
			"or first apply "+
			`on_destroy = "retire" to keep it, or on_destroy = "delete" to lose it.`, p.session.Name, p.Spec.Key, model.JoinSome(content))
}

// Adoption is what decides whether a project that is not the remembered one may become the resource's.
type Adoption struct {
	// Requested is adopt_existing.
	Requested bool
	// WasManaged tells that the resource had a project here, so that content which outlived it is its own.
	WasManaged bool
	// Founder is a member whom the provider itself has added.
	Founder model.Username
}

// Adopt returns whatever has the configured name, for the resource to create or take over. It refuses a project that
// is in use. P is one that is missing, replaced, or seen for the first time.
func (p Project) Adopt(ctx context.Context, adoption Adoption) (_ Project, err error) {
	s := p.session
	if p.IsReplaced() {
		if p, err = p.resolve(ctx, identity.Object{}); err != nil {
			return p, err
		}
	}
	if errors.Is(p.absence, tool.ErrNameTaken) {
		return p, notice.Refuse(tool.FieldKey, "The key is taken",
			"%s: %v. Nothing was changed. Choose another key, or map this one in the provider's project_names.",
			s.Name, p.absence)
	}
	if !p.Exists() {
		s.listsAtStart.At(refOf(p.Name)).SetFirst(MemberList{Location: p.Location})
	}
	mayExposeLeftovers := s.Kind.SharedContent && !adoption.WasManaged
	if !p.Exists() && !mayExposeLeftovers {
		// The plans of its members need not ask again whether it exists.
		s.memberLists.At(refOf(p.Name)).SetFirst(MemberList{Location: p.Location})
		return p, nil
	}
	if adoption.Requested {
		return p, nil
	}
	signs, err := p.signsOfUse(ctx, adoption.Founder)
	if err != nil || len(signs) == 0 {
		return p, err
	}
	return p, notice.Refuse(tool.FieldKey, "The project already exists",
		"%s: %s is in use: it has %s. Nothing was changed. If it is this project, import it with the ID %q, or set "+
			"adopt_existing = true. "+
			"If only its block was renamed, write a moved block.",
		s.Name, p.Name, model.JoinSome(signs), p.Spec.Key)
}

func (p Project) signsOfUse(ctx context.Context, founder model.Username) ([]string, error) {
	s := p.session
	signs, err := s.Tool.Content(ctx, p.Spec)
	if err != nil || !p.Exists() {
		return signs, err
	}
	if p.Found.UnsupportedKind != "" {
		signs = append(signs, "been made "+p.Found.UnsupportedKind)
	}
	list, err := s.MemberList(ctx, p.Spec.Key)
	if err != nil {
		return nil, err
	}
	if list.Hidden {
		return append(signs, "been retired, which hides its members"), nil
	}
	for _, username := range tool.Without(model.SortedKeys(list.Members), []model.Username{founder}) {
		signs = append(signs, "the member "+string(username))
	}
	for _, grant := range p.Found.Excess {
		if grant.Kind == tool.PublicAccess && !grant.Inherited {
			signs = append(signs, "public access ("+grant.Detail+")")
		}
	}
	grants, err := s.Tool.OtherGrants(ctx, p.Name)
	for _, grant := range grants {
		if !grant.Inherited {
			signs = append(signs, "a grant to "+s.Subject(grant))
		}
	}
	return signs, err
}
