package jenkinssim

import (
	"crypto/rand"
	"encoding/xml"
	"fmt"
	"regexp"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var (
	_ sim.AdminWitness    = (*Server)(nil)
	_ sim.DeliveryWitness = (*Server)(nil)
	_ sim.GroupStage      = (*Server)(nil)
	_ sim.Meddler         = (*Server)(nil)
	_ sim.Stock           = (*Server)(nil)
)

func (s *Server) IsSystemAdmin(login string) bool { return s.Holds(login, administer, "") }

// AddGroup needs Options.Directory: the built-in user database has no groups.
func (s *Server) AddGroup(group string, logins ...string) error {
	if !s.options.Directory {
		return sim.ErrNoSuchThing
	}
	defer s.lock()()
	s.groups[group] = nil
	for _, login := range logins {
		s.groups[group] = append(s.groups[group], strings.ToLower(login))
	}
	return nil
}

func (s *Server) GroupRoles(key, group string) []sim.Role { return s.rolesHeld(key, group, userEntry) }

// AddToken makes an API token, as its owner would.
func (s *Server) AddToken(login string) (token string, err error) {
	token = rand.Text()
	return token, s.onUser(login, func(u *user) { u.tokens = append(u.tokens, token) })
}

// AddStockProject makes the roles by hand, since Jenkins has none of its own and gives a folder's maker nothing.
func (s *Server) AddStockProject(key, founder, colleague string) error {
	defer s.lock()()
	if s.root.child(key) != nil {
		return fmt.Errorf("the item %s exists", key)
	}
	s.root.add(key, config{XMLName: xml.Name{Local: folderClass}})
	var everything []string
	for id := range permissions {
		if inFolders.MatchString(id) && s.knowsPermission(id) {
			everything = append(everything, id)
		}
	}
	pattern := regexp.QuoteMeta(key) + "(/.*)?"
	s.roles[projectRoles].ensure(key+"-owners", pattern, everything...).add(entry{userEntry, founder})
	s.roles[projectRoles].ensure(key+"-team", pattern, itemRead, itemBuild, "hudson.model.Item.Workspace",
		"hudson.model.Run.Replay", "hudson.model.Run.Update", credentialsPrefix+"View").add(entry{userEntry, colleague})
	return nil
}

// inFolders matches the permissions that a project role can have.
var inFolders = regexp.MustCompile(`^(hudson\.model\.(Item|Run)|hudson\.scm|com\.cloudbees)\.`)

// Meddlings has no change of username, which Jenkins lacks.
func (s *Server) Meddlings(key string) map[string]func(login, password string) string {
	own := func(act func(*user)) func(string, string) string {
		return func(login, password string) string {
			if s.CanLogIn(login, password) {
				_ = s.onUser(login, act)
			}
			return login
		}
	}
	inProject := func(permissionID string, act func(*item)) func(string, string) string {
		return func(login, password string) string {
			if s.CanLogIn(login, password) && s.Holds(login, permissionID, key) {
				_ = s.inFolder(key, act)
			}
			return login
		}
	}
	return map[string]func(string, string) string{
		"take the provider's name as full name": own(func(u *user) { u.fullName = adminID }),
		"change the address":                    own(func(u *user) { u.email = "elsewhere@example.com" }),
		"describe oneself with markup":          own(func(u *user) { u.description = `name="userProperty0" name="user.password" name="email.address"` }),
		"make an API token":                     own(func(u *user) { u.tokens = append(u.tokens, rand.Text()) }),
		"relabel the folder": inProject(itemConfigure, func(folder *item) {
			folder.config.DisplayName, folder.config.Description = "</displayName>", "Ours & <b>ours</b> alone"
		}),
		"rename the folder": inProject(itemConfigure, func(folder *item) { folder.rename(folder.name + "-" + rand.Text()) }),
		"add a job":         inProject(itemCreate, func(folder *item) { folder.add("own", config{XMLName: xml.Name{Local: "project"}}) }),
		"add a credential": inProject(credentialsPrefix+"Create", func(folder *item) {
			folder.config.Properties.domain(globalDomain).add(element{XMLName: xml.Name{Local: passwordClass}, Inner: "<id>own</id>"})
		}),
	}
}

// RenameGroup renames it in the directory. Jenkins's entries keep the former name.
func (s *Server) RenameGroup(group, newName string) error {
	defer s.lock()()
	people, exists := s.groups[group]
	if !exists {
		return fmt.Errorf("there is no group %s", group)
	}
	delete(s.groups, group)
	s.groups[newName] = people
	return nil
}

// DeleteGroup deletes it in the directory. Jenkins keeps its entries.
func (s *Server) DeleteGroup(group string) error {
	defer s.lock()()
	if _, exists := s.groups[group]; !exists {
		return fmt.Errorf("there is no group %s", group)
	}
	delete(s.groups, group)
	return nil
}
