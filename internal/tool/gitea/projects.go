package gitea

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	orgObject          = "organization"
	repositoriesObject = "repositories"
	ownersAsDeclared   = "provisioning account only"
)

func teamObject(name string) string { return "team." + name }

// titleOf is also the second fact beside an organization's ID, since the organization routes tell no creation time.
// Gitea shows the name itself where there is no full name.
func titleOf(org *sdk.Organization) string { return cmp.Or(org.FullName, org.Name) }

func fetchOrgs(api *sdk.Client, page sdk.ListOptions) ([]*sdk.Organization, *sdk.Response, error) {
	return api.AdminListOrgs(sdk.AdminListOrgsOptions{ListOptions: page})
}

// readOrg returns nil for an organization that does not exist.
func (c *client) readOrg(ctx context.Context, key orgKey) (*sdk.Organization, error) {
	org, err := result(c.api(ctx).GetOrg(string(key)))
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	return org, nil
}

func (c *client) readOrgs(ctx context.Context) (map[orgKey]*sdk.Organization, error) {
	orgs, err := c.orgListing.all(ctx)
	byKey := map[orgKey]*sdk.Organization{}
	for _, org := range orgs {
		byKey[keyOfOrg(org)] = org
	}
	return byKey, err
}

// namesake is the user or organization that has a name, or else the reason why nothing has it.
type namesake struct {
	user    *sdk.User
	absence error
}

func (c *client) namesakeOf(ctx context.Context, key orgKey) (*sdk.User, error) {
	found, err := c.memory(key).namesake.Get(func() (namesake, error) {
		user, err := c.userOrOrg(ctx, string(key))
		err = c.explainRename(ctx, err, ofOrg)
		return namesake{user: user, absence: err}, tool.IgnoreAbsent(err)
	})
	return found.user, cmp.Or(err, found.absence)
}

// existingOrg says why there is none.
func (c *client) existingOrg(ctx context.Context, name tool.ProjectName) (*sdk.Organization, error) {
	key := keyOf(name)
	// An organization that the listing lacks is most likely new, and one request proves that nothing has its name.
	if c.orgs.Unlisted(ctx, key) {
		if _, err := c.namesakeOf(ctx, key); err != nil {
			return nil, err
		}
	}
	org, err := c.orgs.Get(ctx, key)
	if err != nil || org != nil {
		return org, err
	}
	user, err := c.namesakeOf(ctx, key)
	if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%w by the user %s", tool.ErrNameTaken, user.UserName)
}

func (c *client) orgWithTeams(ctx context.Context, name tool.ProjectName) (*sdk.Organization, orgTeams, error) {
	org, err := c.existingOrg(ctx, name)
	if err != nil {
		return nil, orgTeams{}, err
	}
	teams, err := c.teamsOf(ctx, keyOf(name))
	return org, teams, err
}

// ProjectByID searches the listing, since no route takes an organization's ID. It confirms absence
// with a second one, because paging can skip an entry while others come and go.
func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	for range 2 {
		orgs, err := c.orgListing.all(ctx)
		if err != nil {
			return "", err
		}
		if place := slices.IndexFunc(orgs, func(org *sdk.Organization) bool { return formatID(org.ID) == id }); place >= 0 {
			return tool.ProjectName(orgs[place].Name), nil
		}
		c.orgListing.forget()
	}
	return "", fmt.Errorf("%w: no organization has the ID %q", tool.ErrNotFound, id)
}

func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	orgs, err := c.orgListing.all(ctx)
	return tool.Map(orgs, func(org *sdk.Organization) tool.ProjectName { return tool.ProjectName(org.Name) }), err
}

func (c *client) DesiredLayout(_ context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	objects := tool.Objects{teamObject(ownersTeam): ownersAsDeclared}
	if !spec.KeepVisibility {
		objects[orgObject] = string(sdk.VisibleTypePrivate)
	}
	for _, team := range c.roles.allTeams() {
		objects[teamObject(team.name)] = team.rightsWhen(spec.Retired).String()
	}
	if spec.Retired && len(c.roles.unmanaged) > 0 {
		objects[unmanagedObject] = allReadOnly
	}
	if spec.Retired {
		objects[repositoriesObject] = allArchived
	}
	return tool.Layout{Objects: objects}, nil
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	org, teams, err := c.orgWithTeams(ctx, spec.Name)
	if err != nil {
		return tool.Project{}, err
	}
	project := tool.Project{
		ID:          formatID(org.ID),
		Title:       new(titleOf(org)),
		Description: &org.Description,
		Layout:      tool.Layout{Objects: tool.Objects{}},
	}
	// If only the team Admin of a retired project writes again, that is its excess, and the other members lose nothing.
	isWidenedByHand := spec.Retired && teams.isPartlyRetired()
	if c.roles.showsRetirement() && !isWidenedByHand {
		project.Retired = new(teams.isRetired())
	}
	if !spec.KeepVisibility {
		err = c.readVisibility(ctx, org, &project)
	}
	if err == nil {
		err = c.readTeams(ctx, org, teams, spec.Retired, &project)
	}
	if err == nil {
		err = c.readObsoleteTeams(ctx, org, teams.obsolete(spec.DeletedRoles), &project)
	}
	if err == nil && spec.Retired {
		teams.readWriting(&project)
	}
	if err == nil && !spec.Retired {
		err = c.readSuspendedTeams(ctx, teams, &project)
	}
	if err == nil {
		err = tool.Together(
			func() error { return c.readOwners(ctx, keyOfOrg(org), &project) },
			func() error { c.readMembersAhead(ctx, teams); return nil },
		)
	}
	if err == nil && spec.Retired {
		err = c.readArchived(ctx, org, &project)
	}
	return project, err
}

// readVisibility names the repositories that outsiders lose: in a private organization, a public one is for members only.
func (c *client) readVisibility(ctx context.Context, org *sdk.Organization, project *tool.Project) error {
	if project.Objects[orgObject] = org.Visibility; org.Visibility == string(sdk.VisibleTypePrivate) {
		return nil
	}
	grant := tool.Grant{Kind: tool.PublicAccess, Subject: "everyone", Detail: "the organization is " + org.Visibility}
	if org.Visibility == string(sdk.VisibleTypeLimited) {
		grant.Subject = "everyone who is logged in"
	}
	repositories, err := c.knownRepositories(ctx, keyOfOrg(org))
	var open []string
	for _, repository := range repositories {
		if !repository.Private {
			open = append(open, repository.Name)
		}
	}
	if len(open) > 0 {
		grant.Detail += ", with read on " + nameRepositories(open)
	}
	project.Excess = append(project.Excess, grant)
	return err
}

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	org, err := c.existingOrg(ctx, spec.Name)
	if errors.Is(err, tool.ErrNotFound) {
		return c.createProject(ctx, spec)
	}
	if err != nil {
		return err
	}
	key := keyOf(spec.Name)
	defer c.forgetOrg(key)
	if err := c.repairOrg(ctx, org, spec); err != nil {
		return err
	}
	// Teams are opened last: while they are read-only, an unfinished reactivation shows as drift.
	if !spec.Retired {
		if err := c.unarchive(ctx, key); err != nil {
			return err
		}
		if err := c.resumeTeams(ctx, key); err != nil {
			return err
		}
	}
	if err := c.repairTeams(ctx, org, spec); err != nil {
		return err
	}
	if spec.Retired {
		err = errors.Join(c.suspendTeams(ctx, key), c.archive(ctx, key))
	}
	return errors.Join(err, c.ensureOwners(ctx, key))
}

// createProject remembers what is certain of a new organization, so that reading it back takes one request.
func (c *client) createProject(ctx context.Context, spec tool.ProjectSpec) error {
	key := keyOf(spec.Name)
	org, err := result(c.api(ctx).CreateOrg(sdk.CreateOrgOption{
		Name: string(spec.Name), FullName: spec.Title, Description: spec.Description, Visibility: sdk.VisibleTypePrivate,
	}))
	if err == nil {
		err = c.ensureTeams(ctx, spec, orgTeams{roles: c.roles, org: key}, c.roles.allTeams())
	}
	c.forgetOrg(key)
	if err != nil {
		return err
	}
	c.orgs.Set(key, org)
	teams, err := c.teamsOf(ctx, key)
	for _, team := range teams.all {
		var members []*sdk.User
		if isOwners(team.Name) {
			members = []*sdk.User{c.self}
		}
		c.memory(key).members.At(team.ID).SetFirst(members)
	}
	return err
}

func (c *client) repairOrg(ctx context.Context, org *sdk.Organization, spec tool.ProjectSpec) error {
	change := orgChange{
		FullName: spec.Title, Description: spec.Description, Visibility: string(sdk.VisibleTypePrivate),
		Website: org.Website, Location: org.Location,
	}
	if spec.KeepVisibility {
		change.Visibility = org.Visibility
	}
	if org.Visibility == change.Visibility &&
		model.SameText(titleOf(org), spec.Title) && model.SameText(org.Description, spec.Description) {
		return nil
	}
	err := c.rest.Do(ctx, rest.Request{Method: http.MethodPatch, Path: rest.Path("/orgs/%s", org.Name), Body: change})
	if isRefusal(err) && org.Visibility == change.Visibility {
		tool.Warn(ctx, org.Name+" keeps its name and description", "The organization %s does not take the change: %v", org.Name, err)
		return nil
	}
	return err
}

// orgChange sends the website and location back, since older servers clear what is left out. They keep the
// address, which the SDK would send, and which Gitea refuses once its domain is off the allow list.
type orgChange struct {
	FullName    string `json:"full_name"`
	Description string `json:"description"`
	Visibility  string `json:"visibility"`
	Website     string `json:"website"`
	Location    string `json:"location"`
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	key := keyOf(spec.Name)
	defer c.forgetOrg(key)
	// Reading first keeps a user of the same name, and their packages, out of reach.
	org, err := c.readOrg(ctx, key)
	if org == nil {
		return err
	}
	if err := c.deleteRobots(ctx, spec.Name); err != nil {
		return tool.IgnoreAbsent(err)
	}
	if withContent {
		if err := c.deleteContent(ctx, key); err != nil {
			return err
		}
	}
	return tool.IgnoreAbsent(done(c.api(ctx).DeleteOrg(org.Name)))
}
