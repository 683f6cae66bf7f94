package gitlab

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The provider marks each membership that it makes in a GitLab project, on the group. An administrator's token writes
// a custom attribute, which comes with the group and shows while that is archived. An Owner's has to use a variable.
const memberMarkPrefix = "DEVOPS_REPOSITORY_MEMBER_"

// membership is one account in one group or project.
type membership struct {
	in     source
	userID int
}

func (m membership) markName() string {
	return fmt.Sprintf("%s%d_%d", memberMarkPrefix, m.in.id, m.userID)
}

// markText has the level and the membership's own creation time, so that a mark covers neither a level that was
// raised by hand, nor a membership that someone made again after the provider's had ended.
func markText(member *sdk.GroupMember) string {
	return fmt.Sprintf("Terraform gave %s in the membership of %s", levelName(member.AccessLevel), createdAt(member.CreatedAt))
}

func (e entry) isMemberMark() bool { return strings.HasPrefix(e.Key, memberMarkPrefix) }

// memberMarks are those of one group.
type memberMarks struct {
	texts map[string]string
	// hidden is set where GitLab withholds the variables, as it does while the group is archived.
	hidden bool
}

func (m memberMarks) cover(in source, member *sdk.GroupMember) bool {
	return in.isProject && m.texts[membership{in, member.ID}.markName()] == markText(member)
}

func (c *client) marksOf(ctx context.Context, g group) (memberMarks, error) {
	return c.memberMarks.At(g.source()).Get(func() (memberMarks, error) {
		marks := memberMarks{texts: map[string]string{}}
		if c.admin {
			current, err := c.knownGroup(ctx, g.FullPath)
			for _, attribute := range current.Attributes {
				marks.texts[attribute.Key] = attribute.Value
			}
			return marks, err
		}
		entries, err := c.entries(ctx, g, variables)
		if tool.HasStatus(err, http.StatusForbidden) {
			return memberMarks{hidden: true}, nil
		}
		for _, variable := range entries {
			marks.texts[variable.Key] = variable.Description
		}
		return marks, groupError(err)
	})
}

func (c *client) forgetMarks(g group) {
	c.groups.At(g.FullPath.key()).Forget()
	c.memberMarks.At(g.source()).Forget()
}

func (c *client) markMember(ctx context.Context, g group, in source, member *sdk.GroupMember) error {
	if marks, err := c.marksOf(ctx, g); err != nil || marks.cover(in, member) {
		return err
	}
	defer c.forgetMarks(g)
	name := membership{in, member.ID}.markName()
	if c.admin {
		return c.setAttribute(ctx, g.route(""), mark(name), markText(member))
	}
	return c.change(ctx, g, func() error {
		options := variableOptions{Value: "true", Description: markText(member), Raw: true}
		if err := c.send(ctx, http.MethodPut, g.route("variables/"+name), options); !absent(err, noVariable) {
			return err
		}
		options.Key = name
		return c.send(ctx, http.MethodPost, g.route("variables"), options)
	})
}

func (c *client) unmarkMember(ctx context.Context, g group, m membership) error {
	defer c.forgetMarks(g)
	if c.admin {
		return c.clearMark(ctx, g.route(""), mark(m.markName()))
	}
	return c.change(ctx, g, func() error {
		return ignoreAbsent(c.send(ctx, http.MethodDelete, g.route("variables/"+m.markName()), nil), noVariable)
	})
}
