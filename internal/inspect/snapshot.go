package inspect

import (
	"context"
	"errors"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// snapshot is what the tools say about one project. The audit, the access review, the inventory and imports all
// judge a snapshot, and each asks for the parts that it needs. A read that fails is a gap, and stops no other.
type snapshot struct {
	key model.Key
	// projects has an entry for each tool that has the project.
	projects map[model.ToolName]tool.Project
	members  session.MemberLists
	details  map[model.ToolName]details
	gaps     gaps
	// roles are the roles as configured in each of those tools.
	roles roleTables
}

// details are the parts of a snapshot beyond the project and its members, in one tool.
type details struct {
	// effectiveRoles says what each member's and group's assignment allows. Read it with effectiveRole.
	effectiveRoles map[tool.Assignment]tool.EffectiveRole
	// grants are repository grants, keys, forks and the like. They lack the project's Excess. The inventory has only
	// those that it could revoke, and leaves grantsAreRead unset.
	grants        []tool.Grant
	grantsAreRead bool
	// groupPeople lacks the groups whose people the tool does not tell, and those that mean everyone.
	groupPeople map[tool.GroupName][]tool.Login
	// robots are the provider's own.
	robots       []tool.Robot
	rules        []tool.Rule
	repositories []repositoryMembers
}

// repositoryMembers are the people with a direct grant on one repository, without the provisioning account.
type repositoryMembers struct {
	tool.CodeRepository
	members []tool.Member
}

// readSnapshot looks for the project in the tools, and reads the given parts in those that have it.
func (in Inspector) readSnapshot(ctx context.Context, key model.Key, tools model.Tools, parts ...part) snapshot {
	snap := snapshot{key: key, projects: map[model.ToolName]tool.Project{}, roles: roleTables{}}
	found, failed := session.Across(ctx, in.Set, tools, func(ctx context.Context, s *session.Session) (*tool.Project, error) {
		return findProject(ctx, s, key)
	})
	snap.gaps.addFailures(key, partProject, failed)
	for name, project := range found {
		if project != nil {
			snap.projects[name] = *project
			snap.roles[name] = in.Session(name).Roles
		}
	}
	return in.readParts(ctx, snap, parts...)
}

// findProject returns nil if the tool lacks the project.
func findProject(ctx context.Context, s *session.Session, key model.Key) (*tool.Project, error) {
	assumed := spec.Project{Key: key, Repositories: tool.DefaultRepositories()}
	project, err := s.FindProject(ctx, assumed)
	if err != nil || project == nil {
		return nil, err
	}
	isRetired := model.ValueOf(project.Retired)
	hasOtherRepositories := project.Repositories != nil && !project.Repositories.Equal(assumed.Repositories)
	if !isRetired && !hasOtherRepositories {
		return project, nil
	}
	// Excess depends on the configuration: a developer's right to write is excess only once PAY is retired.
	return s.FindProject(ctx, spec.Project{Key: key, Retired: isRetired, Repositories: project.Repositories})
}

// readParts returns the snapshot with more parts, for a caller that first decides which tools and parts it needs.
// The members are read along with any other part.
func (in Inspector) readParts(ctx context.Context, snap snapshot, parts ...part) snapshot {
	if len(parts) == 0 {
		return snap
	}
	snap.gaps = slices.Clone(snap.gaps)
	if snap.members == nil {
		var failed notice.Failures
		snap.members, failed = in.MemberLists(ctx, snap.key, snap.tools())
		snap.gaps.addFailures(snap.key, partMembers, failed)
	}
	readers, failed := session.Across(ctx, in.Set, snap.tools(), func(ctx context.Context, s *session.Session) (*detailsReader, error) {
		reader := &detailsReader{session: s, snap: snap, details: snap.details[s.Name]}
		reader.read(ctx, parts)
		return reader, nil
	})
	snap.gaps.addFailures(snap.key, partProject, failed)
	snap.details = map[model.ToolName]details{}
	for name, reader := range readers {
		snap.details[name] = reader.details
		snap.gaps = append(snap.gaps, reader.gaps...)
	}
	return snap
}

// tools lists those that have the project.
func (snap snapshot) tools() model.Tools { return model.ToolsOf(snap.projects) }

// only leaves out what was read in the other tools, and their gaps.
func (snap snapshot) only(tools model.Tools) snapshot {
	snap.projects = model.Overlay(snap.projects, nil, tools)
	snap.details = model.Overlay(snap.details, nil, tools)
	if snap.members != nil {
		snap.members = model.Overlay(snap.members, nil, tools)
	}
	snap.gaps = slices.DeleteFunc(slices.Clone(snap.gaps), func(g gap) bool { return !tools.Has(g.tool) })
	return snap
}

// isMissing reports whether every tool has answered that it lacks the project.
func (snap snapshot) isMissing() bool { return len(snap.projects) == 0 && len(snap.gaps) == 0 }

// readError is nil unless a read failed.
func (snap snapshot) readError() error {
	return snap.gaps.failures().AsReadError("project " + string(snap.key))
}

// complete is an error unless the project exists, and no read failed.
func (snap snapshot) complete(field tool.Field, tools model.Tools) error {
	if !snap.isMissing() {
		return snap.readError()
	}
	return notice.Refuse(field, "No such project",
		"There is no project %s in %s. Check the key, or map it in the provider's project_names.", snap.key, tools)
}

// effectiveRole is what an assignment allows. Where the tool says no more, it allows what its role does.
func (d details) effectiveRole(assignment tool.Assignment) tool.EffectiveRole {
	assignment.ExpiresAt = ""
	if effective, isKnown := d.effectiveRoles[assignment]; isKnown {
		return effective
	}
	return tool.EffectiveRole{Role: assignment.Role, Exceeds: assignment.Role == model.NoRole}
}

// detailsReader reads one project's details in one tool.
type detailsReader struct {
	session *session.Session
	snap    snapshot
	details details
	gaps    gaps
}

func (r *detailsReader) read(ctx context.Context, parts []part) {
	// Grants come before the groups' people, since a grant can name a group.
	steps := []struct {
		part part
		read func(context.Context) error
	}{
		{partEffectiveRoles, r.readEffectiveRoles},
		{partGrants, r.readGrants},
		{partGroupPeople, r.readGroupPeople},
		{partRobots, r.readRobots},
		{partRules, r.readRules},
		{partRepositoryMembers, r.readRepositoryMembers},
	}
	for _, step := range steps {
		if slices.Contains(parts, step.part) {
			r.noteFailure(step.part, "", step.read(ctx))
		}
	}
}

func (r *detailsReader) noteFailure(part part, name string, err error) {
	if err != nil {
		r.gaps = append(r.gaps, gap{project: r.snap.key, tool: r.session.Name, part: part, name: name, err: err})
	}
}

func (r *detailsReader) projectName() tool.ProjectName { return r.session.ProjectName(r.snap.key) }

func (r *detailsReader) memberList() session.MemberList { return r.snap.members[r.session.Name] }

func (r *detailsReader) readEffectiveRoles(ctx context.Context) error {
	distinct := map[tool.Assignment]bool{}
	for _, assignment := range allAssignments(r.memberList()) {
		assignment.ExpiresAt = ""
		distinct[assignment] = true
	}
	r.details.effectiveRoles = map[tool.Assignment]tool.EffectiveRole{}
	for assignment := range distinct {
		effective, err := r.session.Tool.EffectiveRole(ctx, r.projectName(), assignment)
		if err != nil {
			r.noteFailure(partEffectiveRoles, assignment.Native, err)
			continue
		}
		r.details.effectiveRoles[assignment] = effective
	}
	return nil
}

func allAssignments(list session.MemberList) (all []tool.Assignment) {
	for _, memberships := range list.Members {
		all = append(all, memberships.Assignments()...)
	}
	for _, group := range list.Groups {
		all = append(all, group.Assignments...)
	}
	return all
}

func (r *detailsReader) readGrants(ctx context.Context) (err error) {
	ctx = r.gaps.collectWarnings(ctx, gap{project: r.snap.key, tool: r.session.Name, part: partGrants})
	r.details.grants, err = r.session.Tool.OtherGrants(ctx, r.projectName())
	r.details.grantsAreRead = err == nil
	return err
}

func (r *detailsReader) readGroupPeople(ctx context.Context) error {
	groups := map[tool.GroupName]bool{}
	for _, group := range r.memberList().Groups {
		groups[group.Name] = true
	}
	for _, grant := range slices.Concat(r.snap.projects[r.session.Name].Excess, r.details.grants) {
		groups[grant.Group] = true
	}
	r.details.groupPeople = map[tool.GroupName][]tool.Login{}
	for group := range groups {
		people, err := peopleIn(ctx, r.session, group)
		if err == nil {
			r.details.groupPeople[group] = people
		} else if !errors.Is(err, tool.ErrUnsupported) {
			r.noteFailure(partGroupPeople, string(group), tool.IgnoreAbsent(err))
		}
	}
	return nil
}

// peopleIn does not spell out a group that means everyone, which would list the whole company for each project.
func peopleIn(ctx context.Context, s *session.Session, group tool.GroupName) ([]tool.Login, error) {
	if group == "" || !session.Can[tool.GroupReader](s) {
		return nil, tool.ErrUnsupported
	}
	// Any other failure of the check shows in the listing that follows.
	if _, meansEveryone := errors.AsType[*notice.Problem](s.CheckGroup(ctx, notice.NoField, group)); meansEveryone {
		return nil, tool.ErrUnsupported
	}
	people, err := s.PeopleIn(ctx, group)
	return slices.DeleteFunc(slices.Clone(people), s.IsSelf), err
}

func (r *detailsReader) readRobots(ctx context.Context) (err error) {
	r.details.robots, err = r.session.Robots(ctx, r.snap.key)
	if errors.Is(err, tool.ErrUnsupported) {
		// Credentials that cannot make robots have made none, and the tool lists all others among its grants.
		return nil
	}
	return err
}

func (r *detailsReader) readRules(ctx context.Context) (err error) {
	r.details.rules, err = r.session.Rules(ctx, r.projectName())
	return err
}

func (r *detailsReader) readRepositoryMembers(ctx context.Context) error {
	source, hasRepositories := r.session.Tool.(tool.RepositoryMembers)
	if !hasRepositories {
		return nil
	}
	repositories, err := source.CodeRepositories(ctx, r.projectName())
	if err != nil {
		return err
	}
	r.details.repositories, err = tool.Each(repositories, func(repository tool.CodeRepository) (repositoryMembers, error) {
		if !r.details.mayHaveMembers(repository) {
			return repositoryMembers{CodeRepository: repository}, nil
		}
		members, err := source.RepositoryMembers(ctx, r.projectName(), repository)
		members = slices.DeleteFunc(members, func(member tool.Member) bool { return r.session.IsSelf(member.Login) })
		return repositoryMembers{CodeRepository: repository, members: members}, err
	})
	return err
}

// mayHaveMembers spares the request for a repository on which the grants have shown nobody.
func (d details) mayHaveMembers(repository tool.CodeRepository) bool {
	return !d.grantsAreRead || slices.ContainsFunc(d.grants, func(grant tool.Grant) bool {
		return grant.Login != "" && grant.Repository.ID == repository.ID
	})
}

// activeGrants lists the project's excess and its other grants in one tool, without those that have expired and the
// provisioning account's.
func (snap snapshot) activeGrants(s *session.Session, today model.Date) []tool.Grant {
	grants := slices.Concat(snap.projects[s.Name].Excess, snap.details[s.Name].grants)
	return slices.DeleteFunc(grants, func(grant tool.Grant) bool {
		return grant.ExpiresAt.HasCome(today) || (grant.Login != "" && s.IsSelf(grant.Login))
	})
}
