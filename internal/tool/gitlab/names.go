package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	minPath     = 2
	maxName     = 255
	minPassword = 8
	maxPassword = 128
	// A password of wordlessLength or more is not searched for words, which start at minWord characters.
	wordlessLength = 64
	minWord        = 4
)

var (
	newPathPattern = regexp.MustCompile(`^[A-Za-z0-9]+([._-][A-Za-z0-9]+)*$`)
	// fullPathPattern also takes the paths that older rules allowed.
	fullPathPattern = regexp.MustCompile(`^[\w.][\w.-]*(/[\w.][\w.-]*)*$`)
	titlePattern    = regexp.MustCompile(`^[\pL\p{Nd}\x{A9}-\x{1F9FF}_][\pL\p{Nd}\p{Pd}\x{A9}-\x{1F9FF}_(). ]*$`)

	reservedAtTop = strings.Fields(`404.html 422.html 500.html 502.html 503.html admin api apple-touch-icon.png assets
		dashboard deploy.html explore favicon.ico favicon.png groups health_check help import jwt login oauth profile
		projects public robots.txt search sitemap sitemap.xml sitemap.xml.gz slash-command-logo.png snippets
		unsubscribes uploads users v2`)
	reservedEndings = []string{".git", ".atom"}
	// GitLab knows more extensions than these, and refuses the others itself.
	fileExtensions = strings.Fields(".css .csv .gif .html .ics .jpeg .jpg .js .json .mov .mp4 .pdf .png .rss .svg .txt .xml .yaml .zip")
)

// groupPath is a group's full path. The top level is the empty path.
type groupPath string

// key is the spelling under which the group is remembered.
func (p groupPath) key() groupPath { return groupPath(strings.ToLower(string(p))) }

func (p groupPath) leaf() string { return string(p[strings.LastIndex(string(p), "/")+1:]) }

func (p groupPath) parent() groupPath { return p[:max(strings.LastIndex(string(p), "/"), 0)] }

func (p groupPath) within(ancestor groupPath) bool {
	return strings.HasPrefix(string(p.key())+"/", string(ancestor.key())+"/")
}

// readsAsID is true for a path that GitLab would take for an ID.
func (p groupPath) readsAsID() bool { return strings.Trim(string(p), "0123456789") == "" }

func (c *client) ProjectName(key model.Key) tool.ProjectName {
	return tool.ProjectName(path.Join(string(c.parent), string(key)))
}

func (c *client) CheckAccount(account tool.NewAccount) error {
	login := string(account.Login)
	if err := checkPath(tool.FieldUsername, groupPath(login)); err != nil {
		return err
	}
	switch extension := strings.ToLower(path.Ext(login)); {
	case strings.Contains(login, "/"):
		return tool.BreaksRule(tool.FieldUsername, "%q does not fit: a username has no slash", login)
	case slices.Contains(fileExtensions, extension):
		return tool.BreaksRule(tool.FieldUsername, "%q does not fit: a username does not end in a file extension such as %s", login, extension)
	case utf8.RuneCountInString(account.Profile.FullName()) > maxName:
		return tool.BreaksRule(tool.FieldLastName, "first and last name may have %d characters together", maxName)
	case c.links(account):
		return nil
	}
	return checkPassword(account)
}

func checkPassword(account tool.NewAccount) error {
	length := utf8.RuneCountInString(account.Password.Secret)
	if length == 0 {
		return nil
	}
	if length < minPassword || length > maxPassword {
		return tool.BreaksRule(tool.FieldPassword, "a password has %d to %d characters", minPassword, maxPassword)
	}
	password := strings.ToLower(account.Password.Secret)
	known := strings.Join([]string{"gitlab devops", string(account.Login), account.Profile.Email, account.Profile.FullName()}, " ")
	for word := range strings.FieldsFuncSeq(strings.ToLower(known), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if length < wordlessLength && utf8.RuneCountInString(word) >= minWord && strings.Contains(password, word) {
			return tool.BreaksRule(tool.FieldPassword, "a password of fewer than %d characters does not contain the product's name, "+
				"the word DevOps, or a word of %d or more characters from the username, name or e-mail address", wordlessLength, minWord)
		}
	}
	return nil
}

func (c *client) CheckProject(ctx context.Context, spec tool.ProjectSpec) error {
	if !fullPathPattern.MatchString(string(spec.Name)) {
		return tool.BreaksRule(tool.FieldKey, "%q is not a group's full path: write it as in the group's address, like platform/payments", spec.Name)
	}
	badPath, badTitle := c.checkNewPath(groupPath(spec.Name)), checkTitle(spec.Title)
	if badPath == nil && badTitle == nil {
		return nil
	}
	// A group keeps what it got under older rules.
	existing, err := c.knownGroup(ctx, groupPath(spec.Name))
	switch {
	case errors.Is(err, tool.ErrNotFound) && badPath != nil:
		return badPath
	case err != nil && !errors.Is(err, tool.ErrNotFound):
		return err
	case err == nil && model.SameText(existing.Name, spec.Title):
		return nil
	}
	return badTitle
}

// checkNewPath tells whether a group can be created at the path.
func (c *client) checkNewPath(full groupPath) error {
	if full.parent() == "" && !c.canCreateGroup {
		return tool.BreaksRule(tool.FieldKey, "the provisioning account may not create the top-level group %s: "+
			"set parent_group, or give the account \"Can create top-level group\" under Admin > Users", full)
	}
	return checkPath(tool.FieldKey, full)
}

func checkTitle(title string) error {
	if title = strings.TrimSpace(title); utf8.RuneCountInString(title) > maxName || !titlePattern.MatchString(title) {
		return tool.BreaksRule(tool.FieldTitle, "%q does not fit: a group's name has up to %d letters, digits, emoji, spaces, "+
			"dashes and _ . ( ), and starts with a letter, digit, emoji or _", title, maxName)
	}
	return nil
}

// checkPath applies to users and groups alike: at the top level they share one name space.
func checkPath(field tool.Field, full groupPath) error {
	leaf := full.leaf()
	switch lower := strings.ToLower(leaf); {
	case len(leaf) < minPath || len(leaf) > maxName || !newPathPattern.MatchString(leaf):
		return tool.BreaksRule(field, "%q does not fit: a name has %d to %d letters and digits, with single - . or _ between them", leaf, minPath, maxName)
	case slices.Contains(reservedEndings, path.Ext(lower)):
		return tool.BreaksRule(field, "%q does not fit: names that end in %s are reserved", leaf, strings.Join(reservedEndings, " or "))
	case full.parent() == "" && slices.Contains(reservedAtTop, lower):
		return tool.BreaksRule(field, "the name %q is reserved for users and top-level groups alike", leaf)
	}
	return nil
}

// absence tells a free top-level name from one that principal, something of the other kind, has.
// The route that is meant for this takes only 20 calls a minute.
func (c *client) absence(ctx context.Context, name, principal string) error {
	free := fmt.Errorf("%s: %w", name, tool.ErrNotFound)
	if groupPath(name).readsAsID() {
		return free
	}
	namespace, err := result(call[group](ctx, c, http.MethodGet, "namespaces/"+sdk.PathEscape(name), struct{}{}))
	switch {
	case err != nil && !absent(err, noNamespace):
		return err
	case namespace.FullPath.key() == groupPath(name).key():
		return fmt.Errorf("%w: %s is called %s, and users and top-level groups share their names", tool.ErrNameTaken, principal, name)
	}
	return free
}
