package keycloakserver

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

var client = &http.Client{Timeout: 2 * time.Minute}

type answer struct {
	// location is the URL of what a POST has created.
	location string
	body     []byte
}

// send sends a request below /admin/realms as the administrator. The body is sent as JSON, unless it is nil.
func (s *Server) send(method, path string, body any) (answer, error) {
	token, err := s.adminToken()
	if err != nil {
		return answer{}, err
	}
	var data []byte
	if body != nil {
		if data, err = json.Marshal(body); err != nil {
			return answer{}, err
		}
	}
	request, err := http.NewRequest(method, s.URL+"/admin/realms"+path, bytes.NewReader(data))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	return read(client.Do(request))
}

// adminToken logs in anew for each request, since a token lasts only a minute.
func (s *Server) adminToken() (string, error) {
	granted, err := read(client.PostForm(s.URL+"/realms/master/protocol/openid-connect/token", url.Values{
		"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {adminLogin}, "password": {s.adminPassword},
	}))
	if err != nil {
		return "", err
	}
	var grant struct {
		Token string `json:"access_token"`
	}
	err = json.Unmarshal(granted.body, &grant)
	return grant.Token, err
}

// read returns an answer other than 2xx together with an error.
func read(response *http.Response, err error) (answer, error) {
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return answer{}, err
	}
	if response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s %s: %s %s", response.Request.Method, response.Request.URL.Path, response.Status, body)
	}
	return answer{location: response.Header.Get("Location"), body: body}, err
}
