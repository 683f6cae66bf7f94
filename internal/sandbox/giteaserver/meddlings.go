package giteaserver

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// meddler is a member at work on their own account and in one project.
type meddler struct {
	*Server
	key, login, password string
}

var meddlings = map[string]func(*meddler){
	"rename the account":         (*meddler).rename,
	"add an address":             func(m *meddler) { m.addAddress() },
	"change the primary address": (*meddler).changeAddress,
	"change the name": func(m *meddler) {
		m.call(http.MethodPatch, "/user/settings", Fields{"full_name": "*Some* <b>one</b> | else"})
	},
	"hide the profile": func(m *meddler) {
		m.submit("/user/settings", url.Values{"name": {m.login}, "visibility": {"2"}, "keep_email_private": {"on"}})
	},
	"make a token": func(m *meddler) {
		m.call(http.MethodPost, "/users/"+m.login+"/tokens", Fields{"name": freshName(), "scopes": []string{"all"}})
	},
	"add an SSH key": func(m *meddler) {
		m.call(http.MethodPost, "/user/keys", Fields{"title": freshName(), "key": PublicKey()})
	},
	"register an OAuth2 application": func(m *meddler) {
		m.call(http.MethodPost, "/user/applications/oauth2", Fields{"name": freshName(), "redirect_uris": []string{m.URL}})
	},
	"switch two-factor on":           func(m *meddler) { m.EnrolSecondFactor(m.login, m.password) },
	"block the provisioning account": func(m *meddler) { m.call(http.MethodPut, "/user/blocks/"+Admin, nil) },
	"block the colleagues": func(m *meddler) {
		for _, colleague := range m.colleagues() {
			m.call(http.MethodPut, "/user/blocks/"+colleague, nil)
		}
	},
	"leave the organization": (*meddler).leave,
	"oust and block the provisioning account": func(m *meddler) {
		m.call(http.MethodDelete, "/orgs/"+m.key+"/members/"+Admin, nil)
		m.call(http.MethodPut, "/orgs/"+m.key+"/blocks/"+Admin, nil)
	},
	"found an organization": func(m *meddler) { m.call(http.MethodPost, "/orgs", Fields{"username": freshName()}) },
	"delete the account":    (*meddler).deleteAccount,
	"publish a package of one's own": func(m *meddler) {
		must(m.send(m.caller(), http.MethodPut, "/api/packages/"+m.login+"/generic/"+freshName()+"/1.0.0/sample.bin", []byte("sample")))
	},
	"create a repository of one's own": func(m *meddler) { m.create("/user/repos") },
	"create a repository":              func(m *meddler) { m.create("/orgs/" + m.key + "/repos") },
	"transfer a repository in": func(m *meddler) {
		m.call(http.MethodPost, "/repos/"+m.login+"/"+m.create("/user/repos")+"/transfer", Fields{"new_owner": m.key})
	},
	"transfer a repository out": func(m *meddler) { m.inRepository(http.MethodPost, "/transfer", Fields{"new_owner": m.login}) },
	"fork a repository":         func(m *meddler) { m.inRepository(http.MethodPost, "/forks", Fields{"name": freshName()}) },
	"rename a repository":       func(m *meddler) { m.inRepository(http.MethodPatch, "", Fields{"name": freshName()}) },
	"archive a repository":      func(m *meddler) { m.inRepository(http.MethodPatch, "", Fields{"archived": true}) },
	"unarchive a repository":    func(m *meddler) { m.inRepository(http.MethodPatch, "", Fields{"archived": false}) },
	"make a repository public":  func(m *meddler) { m.inRepository(http.MethodPatch, "", Fields{"private": false}) },
	"add the colleagues as collaborators": func(m *meddler) {
		for _, colleague := range m.colleagues() {
			m.inRepository(http.MethodPut, "/collaborators/"+colleague, Fields{"permission": "admin"})
		}
	},
	"add a deploy key": func(m *meddler) {
		m.inRepository(http.MethodPost, "/keys", Fields{"title": freshName(), "key": PublicKey(), "read_only": false})
	},
	// Hooks and mirrors point at this server itself.
	"add a webhook": func(m *meddler) {
		m.inRepository(http.MethodPost, "/hooks", Fields{
			"type": "gitea", "active": true, "events": []string{"push"},
			"config": Fields{"url": m.URL + "/api/healthz?key=" + freshName(), "content_type": "json"},
		})
	},
	"add a push mirror": func(m *meddler) {
		m.inRepository(http.MethodPost, "/push_mirrors", Fields{"remote_address": m.URL + "/" + m.login + "/copy.git", "interval": "8h"})
	},
	"use up the topics": func(m *meddler) {
		topics := make([]string, 25)
		for i := range topics {
			topics[i] = fmt.Sprintf("topic-%d", i)
		}
		m.inRepository(http.MethodPut, "/topics", Fields{"topics": topics})
	},
}

// Meddlings act on a repository that the person administers, or else on the project's first.
// They keep the password. After "delete the account" there may be no account.
func (s *Server) Meddlings(key string) map[string]func(login, password string) string {
	named := map[string]func(login, password string) string{}
	for name, meddle := range meddlings {
		named[name] = func(login, password string) string {
			m := &meddler{Server: s, key: key, login: login, password: password}
			meddle(m)
			return m.login
		}
	}
	return named
}

// PublicKey makes an SSH key whose private half nobody keeps.
func PublicKey() string {
	key, _, err := ed25519.GenerateKey(nil)
	return "ssh-ed25519 " + base64.StdEncoding.EncodeToString(append([]byte("\x00\x00\x00\x0bssh-ed25519\x00\x00\x00\x20"), must(key, err)...))
}

func freshName() string { return "m" + strings.ToLower(rand.Text()[:9]) }

func (m *meddler) caller() Caller { return Caller{Login: m.login, Password: m.password} }

func (m *meddler) call(method, path string, body Fields) { m.Status(m.caller(), method, path, body) }

func (m *meddler) submit(path string, form url.Values) {
	m.SignIn(m.login, m.password).Submit(path, form)
}

func (m *meddler) rename() {
	newLogin := freshName()
	if m.submit("/user/settings", url.Values{"name": {newLogin}}); m.HasAccount(newLogin) {
		m.moveSecondFactor(m.login, newLogin)
		m.login = newLogin
	}
}

func (m *meddler) addAddress() {
	m.call(http.MethodPost, "/user/emails", Fields{"emails": []string{freshName() + "@example.com"}})
}

var primaryButton = regexp.MustCompile(`value="PRIMARY">\s*<input name="id" type="hidden" value="(\d+)"`)

func (m *meddler) changeAddress() {
	m.addAddress()
	browser := m.SignIn(m.login, m.password)
	if buttons := primaryButton.FindAllStringSubmatch(browser.Open("/user/settings/account"), -1); buttons != nil {
		browser.Submit("/user/settings/account/email", url.Values{"_method": {"PRIMARY"}, "id": {buttons[len(buttons)-1][1]}})
	}
}

func (m *meddler) leave() {
	if account, err := Get[struct{ ID json.Number }](m.Server, "/users/"+m.login); err == nil {
		m.submit("/org/"+m.key+"/members/action/leave", url.Values{"uid": {account.ID.String()}})
	}
}

// deleteAccount leaves first, since Gitea deletes no member.
func (m *meddler) deleteAccount() {
	m.leave()
	if m.submit("/user/settings/account/delete", url.Values{"password": {m.password}}); !m.HasAccount(m.login) {
		m.secondFactors.Delete(strings.ToLower(m.login))
	}
}

func (m *meddler) colleagues() (logins []string) {
	for _, member := range all[user](m.Server, "/orgs/"+m.key+"/members") {
		if member.Login != Admin && !strings.EqualFold(member.Login, m.login) {
			logins = append(logins, member.Login)
		}
	}
	return logins
}

func (m *meddler) create(path string) (name string) {
	name = freshName()
	m.call(http.MethodPost, path, Fields{"name": name, "private": true, "auto_init": true})
	return name
}

func (m *meddler) inRepository(method, path string, body Fields) {
	if repositories := slices.Concat(m.collaborations(m.key, m.login), m.Repositories(m.key)); len(repositories) > 0 {
		m.call(method, "/repos/"+m.key+"/"+repositories[0].Name+path, body)
	}
}
