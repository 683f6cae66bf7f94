package gitlabsim

import "time"

// Options choose the server. The zero value is a stock GitLab 19 on the Free tier.
type Options struct {
	// Version decides on archiving (18.9), delayed deletion (18.0), renaming on deletion and Retry-After (18.5),
	// and on whether revoked tokens are kept and bots can be listed alone (17.9).
	Version string
	// Enterprise adds group wikis, epics, hooks, custom roles, LDAP and SAML links, and delayed deletion before 18.0.
	Enterprise bool
	// ParentGroup is made at the start. Backstage then looks for each key below it.
	ParentGroup string
	// DefaultVisibility is that of a group which names none. It is private unless set.
	DefaultVisibility string

	// Scopes are the token's. They are api and admin_mode unless set.
	Scopes []string
	// AdminMode withholds an administrator's rights from a token without the scope admin_mode.
	AdminMode bool
	// NotAdmin makes the token that of an ordinary user, who owns ParentGroup.
	NotAdmin bool
	// NoRegistry leaves out the container registry, and its scopes with it.
	NoRegistry bool

	// MaxTokenDays is the lifetime to which an administrator limits tokens. Zero leaves GitLab's own 365 days.
	MaxTokenDays int
	// GroupsADay limits how many groups the caller can create, as 19.3 can. Zero is no limit.
	GroupsADay int

	// LimitPeriod switches the per-route rate limits on, and stands for their minute.
	LimitPeriod time.Duration
	// AnnouncesThrottle sends the general throttle's headers.
	AnnouncesThrottle bool
	// HidesTotals treats every listing like one of more than 10,000 rows.
	HidesTotals bool

	// Each of the rest chooses between outcomes that differ by version, or that are unverified.

	// ArchiveFlag switches archiving on in 18.0 to 18.8.
	ArchiveFlag bool
	// ArchiveBarsOnlyAdding lets members of an archived group be changed and removed, as late 19.x does.
	ArchiveBarsOnlyAdding bool
	// ArchiveKeepsShares answers 204 to the end of an archived group's share, and keeps it. The default is 403.
	ArchiveKeepsShares bool
	// HidesOwnAdminFlag leaves is_admin out of GET /user.
	HidesOwnAdminFlag bool
	// RefusesUnknownEmail answers 400, not an idle 200, to a primary address that the user lacks.
	RefusesUnknownEmail bool
	// KeepsExpiry ignores an empty expires_at.
	KeepsExpiry bool
	// OpaqueBotNames gives token bots names that do not tell what they are.
	OpaqueBotNames bool
	// UnblockFails answers 201 false to every unblock.
	UnblockFails bool
	// OwnerRemovalLosesRace answers 204 to the removal of an Owner, and keeps them.
	OwnerRemovalLosesRace bool
}
