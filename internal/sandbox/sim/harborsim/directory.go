package harborsim

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// groupsDN is ldap_group_base_dn.
const groupsDN = "ou=groups,dc=example,dc=com"

// directory is the LDAP server or the identity provider behind Harbor.
type directory struct {
	people []*person
	groups []*directoryGroup
	down   bool
}

type person struct{ login, password string }

type directoryGroup struct {
	name, dn string
	logins   []string
}

var (
	dnShape         = regexp.MustCompile(`^\w+=([^,]+)(, *\w+=[^,]+)*$`)
	spaceAfterComma = regexp.MustCompile(`, +`)
)

// AddToDirectory makes a person whom Harbor has not seen yet.
func (s *Server) AddToDirectory(login, password string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.directory.setPerson(login, password)
}

// SetDirectoryDown makes every question to the LDAP server fail, or work again.
func (s *Server) SetDirectoryDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.directory.down = down
}

// AddDirectoryGroup makes a group whose name is the first value of its DN.
func (s *Server) AddDirectoryGroup(dn string, logins ...string) error {
	parts := dnShape.FindStringSubmatch(dn)
	if parts == nil {
		return fmt.Errorf("%q is not a DN", dn)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if known, _ := s.directory.groupAt(dn); known != nil {
		known.logins = logins
	} else {
		s.directory.groups = append(s.directory.groups, &directoryGroup{name: parts[1], dn: dn, logins: logins})
	}
	return nil
}

// AddGroup needs an auth mode with a directory. For a group that exists, it replaces the people.
func (s *Server) AddGroup(group string, logins ...string) error {
	if look(s, "", "", func(*project, *user) bool { return s.options.AuthMode == DatabaseAuth }) {
		return sim.ErrNoSuchThing
	}
	return s.AddDirectoryGroup("cn="+group+","+groupsDN, logins...)
}

// RenameGroup renames Harbor's own row, as Administration > Groups does. The directory keeps its name.
func (s *Server) RenameGroup(group, newName string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	row := s.groupNamed(group)
	if row == nil {
		return fmt.Errorf("no group %s has been imported", group)
	}
	s.renameGroup(row, newName)
	return nil
}

// MoveGroup moves the directory's group into an organizational unit below the groups' base. Harbor keeps the old DN.
func (s *Server) MoveGroup(group, unit string) error {
	return s.changeDirectoryGroup(group, func(g *directoryGroup) {
		g.dn = fmt.Sprintf("cn=%s,ou=%s,%s", g.name, unit, groupsDN)
	})
}

// DeleteGroup deletes the group in the directory. Harbor keeps its row and its memberships.
func (s *Server) DeleteGroup(group string) error {
	return s.changeDirectoryGroup(group, func(g *directoryGroup) {
		s.directory.groups = where(s.directory.groups, func(other *directoryGroup) bool { return other != g })
	})
}

func (s *Server) changeDirectoryGroup(name string, change func(*directoryGroup)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	g := s.directory.groupNamed(name)
	if g == nil {
		return fmt.Errorf("no group %s in the directory", name)
	}
	change(g)
	return nil
}

func (d *directory) setPerson(login, password string) {
	if known := d.person(login); known != nil {
		known.password = password
		return
	}
	d.people = append(d.people, &person{login, password})
}

func (d *directory) person(login string) *person {
	return first(d.people, func(p *person) bool { return strings.EqualFold(p.login, login) })
}

func (d *directory) groupNamed(name string) *directoryGroup {
	return first(d.groups, func(g *directoryGroup) bool { return strings.EqualFold(g.name, name) })
}

// groupAt finds nothing outside the groups' base, and fails for a DN that is broken or leads nowhere.
func (d *directory) groupAt(dn string) (*directoryGroup, error) {
	if d.down || !dnShape.MatchString(dn) {
		return nil, errInternal
	}
	dn = strings.ToLower(spaceAfterComma.ReplaceAllString(dn, ","))
	if !strings.HasSuffix(dn, groupsDN) {
		return nil, nil
	}
	if found := first(d.groups, func(g *directoryGroup) bool { return strings.EqualFold(g.dn, dn) }); found != nil {
		return found, nil
	}
	return nil, errInternal
}

// groupsOf follows no nesting, like a memberOf that is direct only.
func (d *directory) groupsOf(login string) []*directoryGroup {
	return where(d.groups, func(g *directoryGroup) bool { return slices.Contains(g.logins, login) })
}

// findOrImport ignores case, and keeps the directory's spelling. Source: Onboard in pkg/user/manager.go looks for the
// user and then inserts one, in a transaction that does not see an overlapping request's.
func (s *Server) findOrImport(name string) (*user, error) {
	if s.directory.down {
		return nil, errInternal
	}
	entry := s.directory.person(name)
	if entry == nil {
		return nil, notFound("no user found: %s", name)
	}
	if known := s.userNamed(entry.login); known != nil {
		return known, nil
	}
	s.awaitDirectory()
	imported := entry.asUser()
	if s.usersByName[imported.name] != nil || s.usersByEmail[imported.email] != nil {
		s.userIDs.next()
		return nil, conflict("user %s or email %s already exists", imported.name, imported.email)
	}
	s.insertUser(imported)
	return imported, nil
}

// awaitDirectory lets other requests in meanwhile.
func (s *Server) awaitDirectory() {
	if s.options.DirectoryDelay == 0 {
		return
	}
	s.mu.Unlock()
	defer s.mu.Lock()
	time.Sleep(s.options.DirectoryDelay)
}

func (p *person) asUser() *user {
	realname := strings.ToUpper(p.login[:1]) + p.login[1:] + " Example"
	return &user{name: p.login, email: p.login + "@example.com", realname: realname, comment: "from LDAP."}
}

// logInThroughLDAP makes the person's account and their groups, where Harbor lacks them.
func (s *Server) logInThroughLDAP(name, password string) caller {
	if entry := s.directory.person(name); entry == nil || password == "" || entry.password != password {
		return caller{}
	}
	u, err := s.findOrImport(name)
	if err != nil {
		return caller{}
	}
	for _, g := range s.attachedGroups(u.name) {
		s.onboard(g.name, g.dn)
	}
	return s.callerFor(u)
}

// attachedGroups are those whose roles a log-in gives. Source: core/auth/ldap/ldap.go attaches none without a group
// filter, and pkg/oidc/helper.go none without a claim.
func (s *Server) attachedGroups(login string) []*directoryGroup {
	withoutFilter := s.options.AuthMode == LDAPAuth && s.settings.groupFilter == ""
	withoutClaim := s.options.AuthMode == OIDCAuth && s.settings.groupsClaim == ""
	if withoutFilter || withoutClaim {
		return nil
	}
	return s.directory.groupsOf(login)
}

// callerFor is a user with what their directory says of them.
func (s *Server) callerFor(u *user) caller {
	c := caller{user: u}
	if u == nil {
		return c
	}
	for _, g := range s.directory.groupsOf(u.name) {
		c.adminInAuth = c.adminInAuth || strings.EqualFold(g.dn, s.settings.adminGroupDN)
	}
	for _, g := range s.attachedGroups(u.name) {
		if known := s.groupFor(g.name, g.dn); known != nil {
			c.groups = append(c.groups, known.entity())
		}
	}
	return c
}

// searchDirectoryUsers matches the whole name, or with none lists everyone.
func (s *Server) searchDirectoryUsers(c *call) (reply, error) {
	if err := c.caller.requireInSystem("ldap-user", "list"); err != nil {
		return reply{}, err
	}
	if s.directory.down {
		return reply{}, errInternal
	}
	type hit struct {
		Name     string `json:"username"`
		Email    string `json:"email"`
		Realname string `json:"realname"`
	}
	hits := []hit{}
	for _, p := range s.directory.people {
		if name := c.param("username"); name == "" || strings.EqualFold(p.login, name) {
			u := p.asUser()
			hits = append(hits, hit{u.name, u.email, u.realname})
		}
	}
	return document(hits)
}

// searchDirectoryGroups returns one group at most, also where several have the name.
func (s *Server) searchDirectoryGroups(c *call) (reply, error) {
	if err := c.caller.requireInSystem("ldap-user", "list"); err != nil {
		return reply{}, err
	}
	if s.directory.down {
		return reply{}, errInternal
	}
	name, dn := c.param("groupname"), c.param("groupdn")
	found := s.directory.groupNamed(name)
	if name == "" {
		var err error
		if found, err = s.directory.groupAt(dn); err != nil {
			return reply{}, err
		}
	}
	if found == nil {
		return reply{}, notFound("resource not found: group name:%s, group DN:%s", name, dn)
	}
	return document([]group{{Name: found.name, DN: found.dn}})
}
