package giteaserver

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// Fields is a JSON request body, written as a person would for curl.
type Fields map[string]any

// Caller is who sends a request. The zero Caller is anonymous.
type Caller struct {
	Login    string
	Password string
	Token    string
}

type answer struct {
	status int
	body   []byte
}

var errAbsent = errors.New("not found")

// Status sends a request below /api/v1 as the caller, and returns the answer's status.
func (s *Server) Status(caller Caller, method, path string, body Fields) int {
	return must(s.sendJSON(caller, method, path, body)).status
}

// Do sends a request below /api/v1 as the administrator.
func (s *Server) Do(method, path string, body Fields) error {
	_, err := s.expect(Caller{Token: s.token}, method, path, body)
	return err
}

// Get reads a document below /api/v1 as the administrator.
func Get[T any](s *Server, path string) (result T, err error) {
	body, err := s.expect(Caller{Token: s.token}, http.MethodGet, path, nil)
	if err == nil {
		err = json.Unmarshal(body, &result)
	}
	return result, err
}

// Seen reads a document below /api/v1 as the caller. What they may not see is the zero value.
func Seen[T any](s *Server, caller Caller, path string) (result T) {
	switch answer := must(s.sendJSON(caller, http.MethodGet, path, nil)); answer.status {
	case http.StatusOK:
		err := json.Unmarshal(answer.body, &result)
		return must(result, err)
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound:
		return result
	default:
		return must(result, fmt.Errorf("GET %s: %d %s", path, answer.status, answer.body))
	}
}

// NewToken makes an access token for a user.
func (s *Server) NewToken(login, password string, scopes ...string) (string, error) {
	body, err := s.expect(Caller{Login: login, Password: password}, http.MethodPost, "/users/"+login+"/tokens", Fields{"name": rand.Text(), "scopes": scopes})
	var token struct {
		Secret string `json:"sha1"`
	}
	if err == nil {
		err = json.Unmarshal(body, &token)
	}
	return token.Secret, err
}

// AddPackage uploads a small generic package.
func (s *Server) AddPackage(key string) error {
	answer, err := s.send(Caller{Token: s.token}, http.MethodPut, "/api/packages/"+key+"/generic/sample/1.0.0/sample.bin", []byte("sample"))
	if err == nil && answer.status != http.StatusCreated {
		return fmt.Errorf("uploading a package: %d %s", answer.status, answer.body)
	}
	return err
}

// CanPublish uploads a small generic package as the person.
func (s *Server) CanPublish(key, login, password string) bool {
	path := "/api/packages/" + key + "/generic/sample/" + rand.Text() + "/sample.bin"
	return must(s.send(Caller{Login: login, Password: password}, http.MethodPut, path, []byte("sample"))).status == http.StatusCreated
}

// all reads every page. What does not exist has no entries.
func all[T any](s *Server, path string) (items []T) {
	const pageSize = 50
	for page := 1; ; page++ {
		more, err := Get[[]T](s, fmt.Sprintf("%s?limit=%d&page=%d", path, pageSize, page))
		if errors.Is(err, errAbsent) {
			return items
		}
		if items = append(items, must(more, err)...); len(more) < pageSize {
			return items
		}
	}
}

func (s *Server) exists(path string) bool {
	err := s.Do(http.MethodGet, path, nil)
	return !errors.Is(err, errAbsent) && must(true, err)
}

// must ends a witness that cannot see: any answer would be a guess.
func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("inspecting Gitea: %w", err))
	}
	return value
}

func (s *Server) expect(caller Caller, method, path string, body Fields) ([]byte, error) {
	answer, err := s.sendJSON(caller, method, path, body)
	switch {
	case err != nil:
		return nil, err
	case answer.status == http.StatusNotFound:
		return nil, fmt.Errorf("%s %s: %w", method, path, errAbsent)
	case answer.status/100 != 2:
		return nil, fmt.Errorf("%s %s: %d %s", method, path, answer.status, answer.body)
	}
	return answer.body, nil
}

func (s *Server) sendJSON(caller Caller, method, path string, body Fields) (_ answer, err error) {
	var data []byte
	if body != nil {
		if data, err = json.Marshal(body); err != nil {
			return answer{}, err
		}
	}
	return s.send(caller, method, "/api/v1"+path, data)
}

func (s *Server) send(caller Caller, method, path string, body []byte) (answer, error) {
	request, err := http.NewRequest(method, s.URL+path, bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	if caller.Token != "" {
		request.Header.Set("Authorization", "token "+caller.Token)
	} else if caller.Login != "" {
		request.SetBasicAuth(caller.Login, caller.Password)
		if factor, enrolled := s.secondFactorOf(caller.Login); enrolled {
			request.Header.Set("X-Gitea-Otp", factor.passcode())
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	return answer{status: response.StatusCode, body: data}, err
}
