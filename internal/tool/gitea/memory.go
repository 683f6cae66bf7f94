package gitea

import (
	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// orgMemory is what the run has read below one organization.
type orgMemory struct {
	namesake     memo.Value[namesake]
	teams        memo.Value[[]*sdk.Team]
	repositories memo.Value[[]*sdk.Repository]
	notes        memo.Value[map[noteName]string]
	outlets      memo.Value[[]tool.Grant]
	secrets      memo.Value[[]*sdk.Secret]
	// These two go by the team's ID.
	members memo.Map[int64, []*sdk.User]
	chosen  memo.Map[int64, []*sdk.Repository]
	// These two go by the repository's ID.
	reservations  memo.Map[int64, []reservation]
	collaborators memo.Map[int64, []*sdk.User]
	levels        memo.Map[collaborationID, level]
}

func (c *client) memory(key orgKey) *orgMemory {
	memory, _ := c.memories.At(key).Get(func() (*orgMemory, error) { return new(orgMemory), nil })
	return memory
}

func (c *client) forgetOrg(key orgKey) {
	c.orgListing.forget()
	c.orgs.Forget(key)
	c.memories.At(key).Forget()
}

// forgetPeople follows a change that shows wherever the account does.
func (c *client) forgetPeople() {
	c.users.forget()
	c.memories.ForgetAll()
}

// forgetMember follows a change that may show in any of the organization's teams.
func (c *client) forgetMember(key orgKey, account tool.Account) {
	c.memory(key).members.ForgetAll()
	c.forgetLevels(key, account)
}

// forgetLevels follows a change of the account's teams, which count towards a collaborator's level.
func (c *client) forgetLevels(key orgKey, account tool.Account) {
	c.memory(key).levels.ForgetIf(func(known level) bool { return known.account == account.ID })
}

func (c *client) notePeople(users ...*sdk.User) {
	for _, user := range users {
		c.people.At(user.ID).Set(true)
	}
}
