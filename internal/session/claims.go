package session

import (
	"maps"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Claim is what a devops_user or a devops_project has found out about its object in this run. Memberships go by it,
// since only the user has the e-mail address that tells whether a new account of that name is the same person's.
// Terraform handles a user and a project before the memberships that refer to them.
type Claim struct {
	// Object is the resource's own, if it has one.
	Object identity.Object
	// WillCreate is set if the run makes or adopts the object, and WillNotCreate if it leaves it missing.
	WillCreate    bool
	WillNotCreate bool
	// Rejected is set if the object that has the name is not the resource's.
	Rejected bool
	// WillRename is set if the run gives the account the user's new name.
	WillRename bool
	// ReachesApply is set if the resource changes. Terraform skips an unchanged one during the apply, which then has no claim.
	ReachesApply bool
}

// HasNoAccount reports whether any account that has the user's name is someone else's.
func (c Claim) HasNoAccount() bool { return c.Rejected || c.WillNotCreate }

type claims struct {
	mu            sync.Mutex
	userClaims    map[model.Username]Claim
	projectClaims memo.Map[model.Key, Claim]
}

// ClaimUser records the claim for the rest of the run.
func (c *claims) ClaimUser(username model.Username, claim Claim) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.userClaims == nil {
		c.userClaims = map[model.Username]Claim{}
	}
	c.userClaims[username] = claim
}

func (c *claims) allUserClaims() map[model.Username]Claim {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.userClaims)
}

// ClaimProject records the claim for the rest of the run.
func (c *claims) ClaimProject(key model.Key, claim Claim) { c.projectClaims.At(key).Set(claim) }

// UserClaim is the zero Claim if the run has not handled such a devops_user.
func (c *claims) UserClaim(username model.Username) Claim {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.userClaims[username]
}

// ProjectClaim is the zero Claim if the run has not handled such a devops_project.
func (c *claims) ProjectClaim(key model.Key) Claim { return c.projectClaims.At(key).Peek() }
