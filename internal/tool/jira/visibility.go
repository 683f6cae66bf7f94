package jira

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// audience is the public that may browse a project. A grant holds for every project of its scheme,
// so projects that keep their visibility share another scheme, one for each audience.
type audience []holder

const audienceOpening = " (visible to "

// schemeFor names the scheme that has the role model, and lets the audience browse.
func (c *client) schemeFor(readers audience) string {
	if len(readers) == 0 {
		return c.schemeName
	}
	subjects := tool.Map(readers, func(h holder) string {
		_, subject := h.describe(nil)
		return subject
	})
	return c.schemeName + audienceOpening + strings.Join(subjects, ", ") + ")"
}

// keptAudience is empty for a new project, and on the private scheme, where public access is drift in every project.
func (c *client) keptAudience(spec tool.ProjectSpec, p project, assigned scheme) (readers audience) {
	if !spec.KeepVisibility || p.unfinished() || strings.EqualFold(assigned.Name, c.schemeName) {
		return nil
	}
	for _, observed := range byHolder(assigned.Grants) {
		if observed[0].Holder.isPublic() && slices.Contains(keysOf(observed), browseProjects) {
			readers = append(readers, observed[0].Holder)
		}
	}
	return readers
}
