package bitbucketsim

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const maxUserField = 255

type user struct {
	id                                       int
	name, slug, displayName, email, password string
	// searchText is what a filter looks through.
	searchText string
	groups     map[*group]bool
	tokens     []*accessToken
	// personal is made when it is first used.
	personal *project
	// external users come from a read-only directory, which can also disable them.
	external, disabled bool
	deleted            bool
	failures           int
	created, lastLogIn int64
}

func (u *user) spelling() string { return u.name }

type userJSON struct {
	ID           int    `json:"id"`
	Name         string `json:"name"`
	Slug         string `json:"slug"`
	DisplayName  string `json:"displayName"`
	EmailAddress string `json:"emailAddress"`
	Active       bool   `json:"active"`
	Type         string `json:"type"`
}

type detailedUserJSON struct {
	userJSON
	DirectoryName  string `json:"directoryName"`
	Deletable      bool   `json:"deletable"`
	MutableDetails bool   `json:"mutableDetails"`
	MutableGroups  bool   `json:"mutableGroups"`
	Created        int64  `json:"createdTimestamp"`
	LastLogIn      int64  `json:"lastAuthenticationTimestamp,omitempty"`
}

func (s *Server) showUser(u *user) userJSON {
	active := !u.disabled && !u.deleted && (!s.options.UnlicensedInactive || s.globalLevel(u) != none)
	return userJSON{ID: u.id, Name: u.name, Slug: u.slug, DisplayName: u.displayName, EmailAddress: u.email, Active: active, Type: "NORMAL"}
}

func (s *Server) showDetails(u *user) detailedUserJSON {
	directory := "Bitbucket Internal Directory"
	if u.external {
		directory = "Example LDAP"
	}
	return detailedUserJSON{s.showUser(u), directory, !u.external, !u.external, !u.external, u.created, u.lastLogIn}
}

var notInSlug = regexp.MustCompile(`[^a-z0-9._-]`)

// addUser brings a recently deleted user of that name back, with their grants.
func (s *Server) addUser(name, email, displayName, password string) *user {
	key := strings.ToLower(name)
	person := s.deleted[key]
	delete(s.deleted, key)
	if person == nil || s.options.ForgetsDeletedUsers {
		person = &user{id: s.nextID(), slug: s.freeSlug(name)}
	}
	*person = user{id: person.id, slug: person.slug, name: name, password: password, groups: map[*group]bool{}, tokens: person.tokens}
	person.created = time.Now().UnixMilli()
	s.setProfile(person, displayName, email)
	s.enlist(person)
	return person
}

func (s *Server) freeSlug(name string) string {
	stem := notInSlug.ReplaceAllString(strings.ToLower(name), "_")
	slug := stem
	for n := 0; s.slugs[slug] != nil; n++ {
		slug = stem + strconv.Itoa(n)
	}
	return slug
}

func (s *Server) enlist(person *user) {
	s.users[strings.ToLower(person.name)], s.slugs[person.slug] = person, person
	place, _ := slices.BinarySearchFunc(s.sortedUsers, person, byName)
	s.sortedUsers = slices.Insert(s.sortedUsers, place, person)
}

func (s *Server) delist(person *user) {
	delete(s.users, strings.ToLower(person.name))
	s.sortedUsers = slices.DeleteFunc(s.sortedUsers, func(u *user) bool { return u == person })
}

// rename reports whether the name was free.
func (s *Server) rename(person *user, name string) bool {
	if holder := s.users[strings.ToLower(name)]; holder != nil && holder != person {
		return false
	}
	s.delist(person)
	delete(s.slugs, person.slug)
	person.name, person.slug = name, s.freeSlug(name)
	s.setProfile(person, person.displayName, person.email)
	s.enlist(person)
	return true
}

func byName[T interface{ spelling() string }](a, b T) int {
	return strings.Compare(a.spelling(), b.spelling())
}

func (s *Server) setProfile(person *user, displayName, email string) {
	person.displayName, person.email = displayName, email
	person.searchText = s.fold(person.name + "\x00" + displayName + "\x00" + email)
}

func (s *Server) removeUser(person *user) {
	s.delist(person)
	s.deleted[strings.ToLower(person.name)], person.deleted, person.groups = person, true, nil
}
