package reconcile

import (
	"context"
	"encoding/json"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
)

// Terraform does not call an unchanged devops_user or devops_project during the apply, so their claims are missing there.
// A first role for ada would then go to whoever has taken her name since the plan. The journal carries those claims over.

// carriedClaim is one entry of the journal. Without a username it is the project's claim.
type carriedClaim struct {
	Tool     model.ToolName  `json:"tool"`
	Username model.Username  `json:"username,omitempty"`
	Object   identity.Object `json:"object"`
	// StaysMissing is set for a user who has no account and gets none, such as a leaver whose account was deleted.
	StaysMissing bool `json:"stays_missing,omitempty"`
	// Rejected is as in session.Claim. A plan refuses a first role for such a user, unless it cannot read the tool.
	Rejected bool `json:"rejected,omitempty"`
}

// carryClaims is for a resource that may give a role. In a plan it notes the claims of its project and its users, and in
// the apply's second plan it takes them up again.
func (r *Reconciler) carryClaims(ctx context.Context, object string, key model.Key, tools model.Tools, usernames []model.Username) {
	journalKey := r.journalKey(tools, "claims of the "+object)
	var entries []string
	note := func(name model.ToolName, username model.Username, claim session.Claim) {
		saysNothing := claim.Object.ID == "" && !claim.WillNotCreate && !claim.Rejected
		if saysNothing || claim.ReachesApply {
			return
		}
		entry, err := json.Marshal(carriedClaim{
			Tool: name, Username: username, Object: claim.Object, StaysMissing: claim.WillNotCreate, Rejected: claim.Rejected,
		})
		logJournalFault(ctx, err)
		entries = append(entries, string(entry))
	}
	for _, name := range tools.Within(r.Tools()) {
		note(name, "", r.Session(name).ProjectClaim(key))
		for _, username := range usernames {
			note(name, username, r.Session(name).UserClaim(username))
		}
	}
	// The apply can have claims of its own too: those of a user or a project that changes in another tool.
	carried, found, err := r.Journal.Read(journalKey)
	logJournalFault(ctx, err)
	for _, entry := range carried {
		logJournalFault(ctx, r.takeUpClaim(key, entry))
	}
	if len(entries) > 0 {
		logJournalFault(ctx, r.Journal.Write(journalKey, entries))
	} else if found {
		logJournalFault(ctx, r.Journal.Remove(journalKey))
	}
}

// takeUpClaim leaves a claim that this run has made itself.
func (r *Reconciler) takeUpClaim(key model.Key, entry string) error {
	var carried carriedClaim
	if err := json.Unmarshal([]byte(entry), &carried); err != nil {
		return err
	}
	s := r.Session(carried.Tool)
	claim := session.Claim{Object: carried.Object, WillNotCreate: carried.StaysMissing, Rejected: carried.Rejected, ReachesApply: true}
	switch {
	case s == nil:
	case carried.Username == "" && s.ProjectClaim(key) == session.Claim{}:
		s.ClaimProject(key, claim)
	case carried.Username != "" && s.UserClaim(carried.Username) == session.Claim{}:
		s.ClaimUser(carried.Username, claim)
	}
	return nil
}
