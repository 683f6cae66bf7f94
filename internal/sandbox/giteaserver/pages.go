package giteaserver

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"time"
)

// Browser is a person's session on Gitea's web pages.
type Browser struct {
	server *Server
	client *http.Client
}

// secondFactor is what a person who has enrolled keeps: the secret, and a session, since a passcode opens only one.
type secondFactor struct {
	secret  []byte
	browser Browser
}

// SignIn fills in the log-in form. If that is refused, the Browser is anonymous.
func (s *Server) SignIn(login, password string) Browser {
	if factor, enrolled := s.secondFactorOf(login); enrolled {
		return factor.browser
	}
	browser := Browser{server: s, client: &http.Client{Jar: must(cookiejar.New(nil))}}
	browser.Submit("/user/login", url.Values{"user_name": {login}, "password": {password}})
	return browser
}

// Open returns a page.
func (b Browser) Open(path string) string {
	return string(must(readPage(b.client.Get(b.server.URL + path))))
}

// CanOpen reports whether the person gets the page itself, and neither an error nor the log-in form.
func (b Browser) CanOpen(path string) bool {
	response, err := b.client.Get(b.server.URL + path)
	must(readPage(response, err))
	return response.StatusCode == http.StatusOK && response.Request.URL.Path == path
}

// Submit sends a form, and returns the page that it leads to.
func (b Browser) Submit(path string, form url.Values) string {
	return string(must(readPage(b.client.PostForm(b.server.URL+path, form))))
}

func readPage(response *http.Response, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

var offeredSecret = regexp.MustCompile(`alt="([A-Z2-7]{32,})"`)

// EnrolSecondFactor switches two-factor authentication on. Git then takes only the person's tokens.
func (s *Server) EnrolSecondFactor(login, password string) {
	browser := s.SignIn(login, password)
	const page = "/user/settings/security/two_factor/enroll"
	offered := offeredSecret.FindStringSubmatch(browser.Open(page))
	if offered == nil {
		return
	}
	factor := secondFactor{secret: must(base32.StdEncoding.DecodeString(offered[1])), browser: browser}
	browser.Submit(page, url.Values{"passcode": {factor.passcode()}})
	s.secondFactors.Store(strings.ToLower(login), factor)
}

func (s *Server) secondFactorOf(login string) (secondFactor, bool) {
	stored, _ := s.secondFactors.Load(strings.ToLower(login))
	factor, enrolled := stored.(secondFactor)
	return factor, enrolled
}

func (s *Server) moveSecondFactor(login, newLogin string) {
	if factor, enrolled := s.secondFactors.LoadAndDelete(strings.ToLower(login)); enrolled {
		s.secondFactors.Store(strings.ToLower(newLogin), factor)
	}
}

// passcode follows RFC 6238.
func (f secondFactor) passcode() string {
	mac := hmac.New(sha1.New, f.secret)
	_ = binary.Write(mac, binary.BigEndian, time.Now().Unix()/30)
	sum := mac.Sum(nil)
	return fmt.Sprintf("%06d", binary.BigEndian.Uint32(sum[sum[len(sum)-1]&0xf:])&0x7fffffff%1_000_000)
}
