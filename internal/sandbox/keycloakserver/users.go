package keycloakserver

import (
	"encoding/json"
	"net/http"
	"path"
)

// UserID is the claim "sub", and so a user's external ID in a tool.
type UserID string

// User is a person who can log in at once.
type User struct {
	Username string
	Email    string
	Password string
}

type userBody struct {
	Username      string       `json:"username"`
	Email         string       `json:"email"`
	EmailVerified bool         `json:"emailVerified"`
	FirstName     string       `json:"firstName"`
	LastName      string       `json:"lastName"`
	Enabled       bool         `json:"enabled"`
	Credentials   []credential `json:"credentials,omitempty"`
}

type credential struct {
	Type  string `json:"type"`
	Value string `json:"value"`
}

// AddUser returns the ID that Keycloak chose.
func (r *Realm) AddUser(user User) (UserID, error) {
	created, err := r.send(http.MethodPost, "/users", userBody{
		Username: user.Username, Email: user.Email, EmailVerified: true, Enabled: true,
		// Without both names, the first log-in would stop at a form that asks for them.
		FirstName: "Sample", LastName: "Person",
		Credentials: []credential{{Type: "password", Value: user.Password}},
	})
	if err != nil {
		return "", err
	}
	return UserID(path.Base(created.location)), nil
}

// Rename changes the username, and keeps the ID and the e-mail address.
func (r *Realm) Rename(id UserID, username string) error {
	return r.edit(id, func(user *userBody) { user.Username = username })
}

// Disable stops the user from logging in, and ends their sessions in Keycloak. Those in a tool go on.
func (r *Realm) Disable(id UserID) error {
	if err := r.edit(id, func(user *userBody) { user.Enabled = false }); err != nil {
		return err
	}
	_, err := r.send(http.MethodPost, id.path()+"/logout", nil)
	return err
}

// Enable undoes Disable.
func (r *Realm) Enable(id UserID) error {
	return r.edit(id, func(user *userBody) { user.Enabled = true })
}

func (r *Realm) edit(id UserID, change func(*userBody)) error {
	current, err := r.send(http.MethodGet, id.path(), nil)
	if err != nil {
		return err
	}
	var user userBody
	if err := json.Unmarshal(current.body, &user); err != nil {
		return err
	}
	change(&user)
	_, err = r.send(http.MethodPut, id.path(), user)
	return err
}

func (id UserID) path() string { return "/users/" + string(id) }
