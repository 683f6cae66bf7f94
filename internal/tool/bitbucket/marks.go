package bitbucket

import (
	"context"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The provider marks each repository permission that it gives with an empty group that has no rights, and that only
// an administrator can make. Its name has the IDs of the project, the repository and the user, and the permission:
// devops-repository.3.7.42.repo_write.
const markPrefix = "devops-repository."

var markPattern = regexp.MustCompile(`^` + regexp.QuoteMeta(markPrefix) + `(\d+)\.(\d+)\.(\d+)\.(repo_[a-z]+)$`)

type grantMark struct {
	projectID, repositoryID, userID string
	permission                      permission
}

func markOf(r repository, userID string, observed permission) grantMark {
	return grantMark{r.Project.identity(), r.identity(), userID, observed}
}

func (m grantMark) name() string {
	return markPrefix + strings.Join([]string{m.projectID, m.repositoryID, m.userID, strings.ToLower(string(m.permission))}, ".")
}

// knownMarks reads those of all projects at once.
func (c *client) knownMarks(ctx context.Context) ([]grantMark, error) {
	return c.marks.Get(func() (marks []grantMark, err error) {
		names, err := list[groupName](ctx, c.api, "/groups", url.Values{"filter": {markPrefix}})
		for _, name := range names {
			if parts := markPattern.FindStringSubmatch(string(name)); parts != nil {
				marks = append(marks, grantMark{parts[1], parts[2], parts[3], permission(strings.ToUpper(parts[4]))})
			}
		}
		return marks, err
	})
}

func (c *client) hasMark(ctx context.Context, wanted grantMark) (bool, error) {
	marks, err := c.knownMarks(ctx)
	return slices.Contains(marks, wanted), err
}

func (c *client) addMark(ctx context.Context, wanted grantMark) error {
	if marked, err := c.hasMark(ctx, wanted); marked || err != nil {
		return err
	}
	if err := c.createGroup(ctx, wanted.name()); err != nil {
		c.marks.Forget()
		return err
	}
	c.marks.Update(func(marks []grantMark) []grantMark { return append(tool.Without(marks, []grantMark{wanted}), wanted) })
	return nil
}

// dropMarks does nothing with credentials that cannot change groups.
func (c *client) dropMarks(ctx context.Context, unwanted func(grantMark) bool) error {
	if !c.administers {
		return nil
	}
	marks, err := c.knownMarks(ctx)
	if err != nil {
		return err
	}
	return attemptAll(marks, func(mark grantMark) error {
		if !unwanted(mark) {
			return nil
		}
		if err := c.deleteGroup(ctx, mark.name()); err != nil {
			c.marks.Forget()
			return err
		}
		c.marks.Update(func(marks []grantMark) []grantMark { return tool.Without(marks, []grantMark{mark}) })
		return nil
	})
}

// marksOfGrant picks one person's marks on one repository, whatever their permission.
func marksOfGrant(repositoryID, userID string) func(grantMark) bool {
	return func(mark grantMark) bool { return mark.repositoryID == repositoryID && mark.userID == userID }
}
