package jira

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	censusProperty = "/properties/devops.census"

	noBrowsing     = "issues that the provisioning account may not browse, if any"
	securityLevels = "issues that an issue security scheme hides, if any"
	notCounted     = "issues that Jira does not count while the project is archived, if any"
)

// census is what is known of a project's issues. Archiving takes them out of every search,
// so the last census is kept in a property of the project.
type census struct {
	// Issues describes them, and is empty if there are none.
	Issues string `json:"issues"`
	// Sample is the key of one, by which it is found although the index lacks it.
	Sample string `json:"sample"`
}

var issueKeyPattern = regexp.MustCompile(`^[A-Z][A-Z0-9_]*-[0-9]{1,18}$`)

// parseCensus takes any value, since a project's admins can write its properties.
func parseCensus(value []byte) (last census) {
	if json.Unmarshal(value, &last) != nil {
		return census{Issues: notCounted}
	}
	if !issueKeyPattern.MatchString(last.Sample) {
		last.Sample = ""
	}
	return last
}

func (c *client) lastCensus(ctx context.Context, p project) (census, error) {
	property, err := rest.Get[keyValue[json.RawMessage]](ctx, c.api, p.Key.path()+censusProperty, nil)
	return parseCensus(property.Value), err
}

type issue struct {
	Key    string `json:"key"`
	Fields struct {
		Attachments []struct {
			Size int64 `json:"size"`
		} `json:"attachment"`
	} `json:"fields"`
}

type issuePage struct {
	Total  int     `json:"total"`
	Issues []issue `json:"issues"`
}

func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	state := c.state(spec.Name)
	state.gate.RLock()
	defer state.gate.RUnlock()
	p, err := c.fetchProject(ctx, state.key)
	if err != nil {
		return nil, err
	}
	var found census
	if p.Archived {
		found, err = c.recallIssues(ctx, p)
	} else {
		found, err = c.countIssues(ctx, p)
	}
	if err != nil {
		return nil, err
	}
	if p.unfinished() && found.Issues == noBrowsing {
		found = census{}
	}
	if observed := describeContent(p, found); len(observed) > 0 {
		return observed, nil
	}
	return nil, c.confirmAdministrator(ctx)
}

func describeContent(p project, found census) (observed []string) {
	if found.Issues != "" {
		observed = append(observed, found.Issues)
	}
	observed = tool.AppendCount(observed, len(p.Components), "component", "components")
	return tool.AppendCount(observed, len(p.Versions), "version", "versions")
}

// countIssues works on a live project, and takes none of Jira's ways of hiding an issue for emptiness.
func (c *client) countIssues(ctx context.Context, p project) (census, error) {
	if browses, err := c.browses(ctx, p); err != nil || !browses {
		return census{Issues: noBrowsing}, err
	}
	page, err := rest.Get[issuePage](ctx, c.api, "/search", url.Values{"jql": {"project = " + p.ID}, "maxResults": {"1"}, "fields": {"key"}})
	if err != nil {
		return census{}, err
	}
	if len(page.Issues) > 0 {
		return census{Issues: tool.Count(page.Total, "issue", "issues"), Sample: page.Issues[0].Key}, nil
	}
	if secured, err := c.hasSecurityLevels(ctx, p); err != nil || secured {
		return census{Issues: securityLevels}, err
	}
	last, err := c.lastCensus(ctx, p)
	if err != nil && !answered(err, http.StatusNotFound) {
		return census{}, err
	}
	return c.probeIssues(ctx, p, last.Sample)
}

func (c *client) recallIssues(ctx context.Context, p project) (census, error) {
	last, err := c.lastCensus(ctx, p)
	switch {
	case withheld(err):
		return census{Issues: notCounted}, nil
	case err != nil, last.Issues != "":
		return last, err
	}
	return c.probeIssues(ctx, p, "")
}

// probeIssues asks by key, which also finds an issue that is archived or not indexed.
func (c *client) probeIssues(ctx context.Context, p project, sample string) (census, error) {
	prefix := string(p.Key) + "-"
	for _, key := range slices.Compact([]string{sample, prefix + "1"}) {
		if key == "" {
			continue
		}
		found, err := rest.Get[issue](ctx, c.api, rest.Path("/issue/%s", key), url.Values{"fields": {"key"}})
		// An issue that was moved away answers with its new key.
		if strings.HasPrefix(found.Key, prefix) || answered(err, http.StatusForbidden) {
			return census{Issues: "issues that no search finds, such as " + key, Sample: key}, nil
		}
		if err != nil && !answered(err, http.StatusNotFound) {
			return census{}, err
		}
	}
	return census{}, nil
}

func (c *client) takeCensus(ctx context.Context, state *projectState) error {
	p, err := c.project(ctx, state)
	if err != nil {
		return err
	}
	found, err := c.countIssues(ctx, p)
	if err == nil {
		err = c.api.Do(ctx, rest.Request{Method: http.MethodPut, Path: p.Key.path() + censusProperty, Body: found})
	}
	if declined(err) {
		tool.Warn(ctx, fmt.Sprintf("the issues of %s were not counted", p.Key),
			"Jira refused to count or note the issues of %s before it is archived: %v. delete_if_empty may refuse the project while it is retired.", p.Key, err)
		return nil
	}
	return err
}

func (c *client) browses(ctx context.Context, p project) (bool, error) {
	return c.holds(ctx, browseProjects, url.Values{"projectKey": {string(p.Key)}})
}

func (c *client) hasSecurityLevels(ctx context.Context, p project) (bool, error) {
	err := c.api.Do(ctx, rest.Request{Method: http.MethodGet, Path: p.Key.path() + "/issuesecuritylevelscheme"})
	if answered(err, http.StatusNotFound) {
		return false, nil
	}
	return err == nil, err
}

// Storage adds up the attachments.
func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (bytes int64, err error) {
	state := c.state(spec.Name)
	state.gate.RLock()
	defer state.gate.RUnlock()
	p, err := c.project(ctx, state)
	if err != nil {
		return 0, err
	}
	if err := c.requireFullSight(ctx, p); err != nil {
		return 0, err
	}
	search := url.Values{"jql": {"project = " + p.ID + " AND attachments is not EMPTY ORDER BY key ASC"}, "fields": {"attachment"}}
	seen := 0
	issues, err := byOffset(func(i issue) string { return i.Key }, search, func(query url.Values) ([]issue, bool, error) {
		page, err := rest.Get[issuePage](ctx, c.api, "/search", query)
		seen += len(page.Issues)
		return page.Issues, seen < page.Total, err
	})
	for _, i := range issues {
		for _, attachment := range i.Fields.Attachments {
			bytes += attachment.Size
		}
	}
	return bytes, err
}

func (c *client) requireFullSight(ctx context.Context, p project) error {
	unknown := func(hidden string) error { return fmt.Errorf("%w: the sum would lack %s", tool.ErrUnsupported, hidden) }
	if p.Archived {
		return unknown(notCounted)
	}
	switch browses, err := c.browses(ctx, p); {
	case err != nil:
		return err
	case !browses:
		return unknown(noBrowsing)
	}
	secured, err := c.hasSecurityLevels(ctx, p)
	if secured {
		return unknown(securityLevels)
	}
	return err
}

// confirmEmpty counts what Content could only infer while the project was archived or unfinished.
func (c *client) confirmEmpty(ctx context.Context, state *projectState) error {
	p, err := c.freshProject(ctx, state)
	if err != nil {
		return err
	}
	if p.unfinished() {
		roles, err := c.ensureRoles(ctx)
		if err == nil {
			err = c.repairActors(ctx, p, roles)
		}
		if err != nil {
			return err
		}
	}
	found, err := c.countIssues(ctx, p)
	if observed := describeContent(p, found); err == nil && len(observed) > 0 {
		return fmt.Errorf("%w: the project holds %s", tool.ErrRefused, strings.Join(observed, ", "))
	}
	return err
}
