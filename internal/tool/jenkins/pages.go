package jenkins

import (
	"bytes"
	"context"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// What Jenkins tells only in its web pages. They also show what people write about themselves,
// so they are parsed, never searched as text.

var (
	userLink    = regexp.MustCompile(`^user/([^/]+)/$`)
	sectionName = regexp.MustCompile(`^userProperty\d+$`)
)

type page struct{ root *html.Node }

func parsePage(data []byte) (page, error) {
	root, err := html.Parse(bytes.NewReader(data))
	return page{root}, err
}

func (w *wire) page(ctx context.Context, path string) (page, error) {
	data, err := w.document(ctx, path)
	if err != nil {
		return page{}, err
	}
	return parsePage(data)
}

func attribute(node *html.Node, name string) string {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// part returns the element with that ID.
func (p page) part(id string) (part page, found bool) {
	for node := range p.root.Descendants() {
		if attribute(node, "id") == id {
			return page{node}, true
		}
	}
	return page{}, false
}

// content is the page without its menus. A proxy's page has none.
func (p page) content() (page, bool) { return p.part("main-panel") }

func (p page) linkedUsers() (logins []tool.Login) {
	for node := range p.root.Descendants() {
		if link := userLink.FindStringSubmatch(attribute(node, "href")); link != nil {
			if id, err := url.PathUnescape(link[1]); err == nil {
				logins = append(logins, tool.Login(id))
			}
		}
	}
	return logins
}

// groups are the list items of a user's page, outside the description.
func (p page) groups() (names []tool.GroupName) {
	for child := range p.root.ChildNodes() {
		switch {
		case attribute(child, "id") == "description":
		case child.Type == html.TextNode && p.root.Data == "li":
			names = append(names, tool.GroupName(strings.TrimSpace(child.Data)))
		default:
			names = append(names, page{child}.groups()...)
		}
	}
	return names
}

// sectionOf is the section of a user's form that holds the field, or empty.
func (p page) sectionOf(field string) (section string) {
	for node := range p.root.Descendants() {
		switch name := attribute(node, "name"); {
		case name == field:
			return section
		case sectionName.MatchString(name):
			section = name
		}
	}
	return ""
}

// radioOf tells whether the form's choice of that class is checked. A hidden field names the class after its radio button.
func (p page) radioOf(class string) (isChecked, isShown bool) {
	for node := range p.root.Descendants() {
		if attribute(node, "type") == "radio" {
			isChecked = slices.ContainsFunc(node.Attr, func(a html.Attribute) bool { return a.Key == "checked" })
		}
		if attribute(node, "type") == "hidden" && attribute(node, "value") == class {
			return isChecked, true
		}
	}
	return false, false
}

// listItems returns the classes of the items in a form's list. Each kind that can be added has a prototype there, which is no item.
func (p page) listItems(name string) (classes []string, isShown bool) {
	for node := range p.root.Descendants() {
		if attribute(node, "name") != name {
			continue
		}
		isShown = true
		if slices.Contains(strings.Fields(attribute(node, "class")), "repeated-chunk") {
			classes = append(classes, attribute(node, "descriptorid"))
		}
	}
	return classes, isShown
}
