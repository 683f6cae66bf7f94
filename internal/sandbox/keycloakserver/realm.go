package keycloakserver

import (
	"crypto/rand"
	"net/http"
	"strings"
)

// Realm is a set of users and clients of its own, in which usernames can be changed.
type Realm struct {
	Name string

	server *Server
}

// Client is what an application needs to log people in through OpenID Connect.
type Client struct {
	ID           string
	Secret       string
	DiscoveryURL string
}

// AddRealm makes an empty realm.
func (s *Server) AddRealm() (*Realm, error) {
	realm := &Realm{Name: strings.ToLower(rand.Text()), server: s}
	_, err := s.send(http.MethodPost, "", struct {
		Name         string `json:"realm"`
		Enabled      bool   `json:"enabled"`
		EditUsername bool   `json:"editUsernameAllowed"`
	}{Name: realm.Name, Enabled: true, EditUsername: true})
	return realm, err
}

// AddClient registers an application that takes people back at redirectURL.
func (r *Realm) AddClient(redirectURL string) (Client, error) {
	added := Client{
		ID:           strings.ToLower(rand.Text()),
		Secret:       rand.Text(),
		DiscoveryURL: r.server.URL + "/realms/" + r.Name + "/.well-known/openid-configuration",
	}
	_, err := r.send(http.MethodPost, "/clients", struct {
		ID           string   `json:"clientId"`
		Secret       string   `json:"secret"`
		RedirectURLs []string `json:"redirectUris"`
	}{ID: added.ID, Secret: added.Secret, RedirectURLs: []string{redirectURL}})
	return added, err
}

func (r *Realm) send(method, path string, body any) (answer, error) {
	return r.server.send(method, "/"+r.Name+path, body)
}
