package jenkinssim

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

const (
	defaultNaming   = "jenkins.model.ProjectNamingStrategy$DefaultProjectNamingStrategy"
	patternNaming   = "jenkins.model.ProjectNamingStrategy$PatternProjectNamingStrategy"
	roleBasedNaming = "org.jenkinsci.plugins.rolestrategy.RoleBasedProjectNamingStrategy"

	authorizeProject = "org.jenkinsci.plugins.authorizeproject."
)

// systemPage is Manage Jenkins > System, with only the naming strategy.
// Source: GlobalProjectNamingStrategyConfiguration/config.groovy, descriptorRadioList.jelly, radioBlock.jelly.
func (s *Server) systemPage(c call) {
	if !s.permits(c, systemRead, nil) {
		return
	}
	chosen := defaultNaming
	if s.options.RoleBasedNaming {
		chosen = roleBasedNaming
	}
	var form strings.Builder
	for i, class := range []string{defaultNaming, patternNaming, roleBasedNaming} {
		checked := ""
		if class == chosen {
			checked = ` checked="true"`
		}
		fmt.Fprintf(&form, `<input type="radio" name="namingStrategy" value="%d"%s>`, i, checked)
		fmt.Fprintf(&form, `<div><input type="hidden" name="stapler-class" value=%q></div>`, class)
	}
	c.page(http.StatusOK, "<form>"+form.String()+"</form>")
}

// securityPage is Manage Jenkins > Security, with only the access control for builds.
// Source: QueueItemAuthenticatorConfiguration/config.groovy, hetero-list.jelly.
func (s *Server) securityPage(c call) {
	if !s.permits(c, systemRead, nil) {
		return
	}
	const item = `<div name="authenticators" %s descriptorId="` + authorizeProject + `%s"></div>`
	list := ""
	if slices.Contains(s.pluginNames(), "authorize-project") {
		if !s.options.NoBuildAuthorization {
			list = fmt.Sprintf(item, `class="repeated-chunk"`, "GlobalQueueItemAuthenticator")
		}
		list += `<div class="prototypes to-be-removed">` +
			fmt.Sprintf(item, "", "GlobalQueueItemAuthenticator") + fmt.Sprintf(item, "", "ProjectQueueItemAuthenticator") + "</div>"
	}
	c.page(http.StatusOK, "<form>"+list+"</form>")
}
