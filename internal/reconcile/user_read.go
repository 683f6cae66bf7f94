package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ReadUser refreshes a user.
func (r *Reconciler) ReadUser(ctx context.Context, user spec.User, private spec.PrivateState) (Reading, error) {
	var mustStay atomic.Bool
	refreshed, err := r.refresh(ctx, user.Object(), r.userTools(user.Tools), private, func(ctx context.Context, s *session.Session, stored spec.ToolState) (spec.ToolState, error) {
		if stored.NotCreated {
			return stored, nil
		}
		state, found, err := r.readAccount(ctx, s, user, stored)
		if err != nil || !user.Tools.Has(s.Name) {
			return state, err
		}
		if !stored.Unfinished {
			s.WarnOfAccountIdentity(ctx, user.Username, found.Identity, found.Login)
		}
		warnIfVanished(ctx, s, user, stored.User.Account, state.User.Account)
		if found.Identity.NameLeadsElsewhere() || !state.User.Account.Missing {
			mustStay.Store(true)
		}
		return state, nil
	})
	// A leaver's account is not made again only to be locked, so they stay in state.
	stays := user.Locked || mustStay.Load()
	mayBeGone := err == nil && !stays && r.mayLeaveState(user.Tools, refreshed)
	return Reading{Private: refreshed, Gone: mayBeGone && r.canBeCreatedAgain(ctx, user)}, err
}

// userTools adds the tool that keeps the portal roles, where anyone with an account may have been given one by hand.
func (r *Reconciler) userTools(tools model.Tools) model.Tools {
	if r.Portal == nil {
		return tools
	}
	return tools.With(model.Tools{r.Portal.Tool})
}

// readAccount reads the user's account and portal role in one tool, and claims the account for the run.
func (r *Reconciler) readAccount(ctx context.Context, s *session.Session, user spec.User, stored spec.ToolState) (_ spec.ToolState, found session.Lookup, err error) {
	state := stored
	if user.Tools.Has(s.Name) {
		if found, err = s.FindUser(ctx, user, stored.User.Identity); err != nil {
			return stored, found, err
		}
		state.User.Account = s.StateOf(found, &user)
		state.User.Identity = found.Identity.Remember
		if isAdoptionToPlan(s, found, stored.User.Identity) {
			state.User.Account, state.User.Identity = s.CandidateState(found), stored.User.Identity
		}
		claim := session.Claim{Rejected: state.User.Account.Replaced}
		if state.User.Account.IsOwn() {
			claim.Object = state.User.Identity
		}
		s.ClaimUser(user.Username, claim)
	}
	state.User.PortalRole = ""
	if r.keepsPortalRoles(s.Name) && state.User.Account.IsOwn() {
		role, err := r.portalRoleOf(ctx, s, user.Username, state.User.Identity)
		if err != nil {
			return stored, found, err
		}
		if role != user.PortalRole {
			state.User.PortalRole = role
		}
	}
	return state, found, nil
}

// isAdoptionToPlan reports whether taking an account that state did not know must show in a plan. It need not where the
// user has been waiting for it to come from the directory, where only the server's URL is new, or after an import.
func isAdoptionToPlan(s *session.Session, found session.Lookup, remembered identity.Object) bool {
	if !found.Exists() || found.Identity.Outcome != identity.New || remembered.OtherServer {
		return false
	}
	wasKnownByName := remembered.ID == "" && remembered.Name != ""
	wasAwaited := remembered.ID == "" && !s.ManageUsers
	return !wasKnownByName && !wasAwaited
}

func warnIfVanished(ctx context.Context, s *session.Session, user spec.User, last, now spec.AccountState) {
	if now.Missing && !last.Missing && !session.Can[tool.AccountFinder](s) {
		tool.Warn(ctx, fmt.Sprintf("the account of %s has vanished", user.Username),
			"%s no longer shows. The tool keeps no lasting ID, so if the person goes on under another name, map that in "+
				"the provider's usernames.", user.Username)
	}
}

// canBeCreatedAgain reports whether a user without accounts should leave state. If something else has their name or e-mail
// address they stay: a failed create would hold up whatever waits for it, while an update only warns.
func (r *Reconciler) canBeCreatedAgain(ctx context.Context, user spec.User) bool {
	var makesAny atomic.Bool
	failed := r.InEach(ctx, user.Tools, func(ctx context.Context, s *session.Session) error {
		if !s.MakesAccounts() {
			return nil
		}
		makesAny.Store(true)
		named, err := s.Account(ctx, user.Username)
		if err = cmp.Or(err, s.CheckNameIsFree(named)); err != nil {
			return err
		}
		owner, err := s.EmailOwner(ctx, user.Profile.Email)
		if err != nil || owner == "" {
			return err
		}
		tool.Warn(ctx, fmt.Sprintf("the e-mail address of %s is now that of %s", user.Username, owner),
			"The account of %s is gone, and %s has its address. If that is the same person, write usernames = { %[1]q = "+
				"%[2]q } in the provider's %s block.", user.Username, owner, s.Name)
		return tool.ErrNameTaken
	})
	return makesAny.Load() && len(failed) == 0
}

// ShowAccounts renders the accounts attribute. A portal role that differs shows under the tool that keeps those.
func ShowAccounts(user spec.User, private spec.PrivateState) spec.Accounts {
	accounts := spec.Accounts{}
	for _, name := range user.Tools {
		accounts[name] = private.Tools[name].User.Account.Describe(user.Locked)
		if private.Tools[name].NotCreated {
			accounts[name] = tool.Missing
		}
	}
	for name, state := range private.Tools {
		if state.User.PortalRole != "" {
			accounts[name] = cmp.Or(accounts[name], "not managed") + spec.PortalRoleText + string(state.User.PortalRole)
		}
	}
	return accounts
}

// ShowAccountIDs renders the account_ids attribute.
func ShowAccountIDs(user spec.User, private spec.PrivateState) map[model.ToolName]string {
	ids := map[model.ToolName]string{}
	for _, name := range user.Tools {
		if account := private.Tools[name].User; account.Identity.ID != "" && !account.Account.Missing {
			ids[name] = account.Identity.ID
		}
	}
	return ids
}
