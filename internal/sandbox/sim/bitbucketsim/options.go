package bitbucketsim

// Options vary the server. The zero value is version 10 with Basic authentication allowed.
type Options struct {
	Version string
	// BasicDisabled is how version 10 is installed.
	BasicDisabled bool
	// WebSudo demands a secure administrator session for the admin routes.
	WebSudo bool
	// Seats is the size of the licence; zero is unlimited.
	Seats int
	// PageCap is the largest page; zero is 1000.
	PageCap int
	// PlainAdmin gives the provisioning account ADMIN in place of SYS_ADMIN.
	PlainAdmin bool
	// ReadOnlyDirectory leaves the server no directory in which to create users.
	ReadOnlyDirectory bool
	// TokensEverywhere takes access tokens outside /rest, as versions before 8.9.22, 8.19.12 and 9.3.2 do.
	TokensEverywhere bool
	// MaxTokenDays is the longest life that an administrator allows a token; zero is no limit.
	MaxTokenDays int

	// The other outcomes of what the vendor does not document follow.

	// NoUsernameHeader leaves X-AUSERNAME out of answers.
	NoUsernameHeader bool
	// CaseSensitive makes filters and look-ups by name respect case.
	CaseSensitive bool
	// ForgetsDeletedUsers gives a re-created user none of the deleted one's grants.
	ForgetsDeletedUsers bool
	// UnlicensedInactive shows users without a licence as not active.
	UnlicensedInactive bool
	// StrictRepeats refuses joining a group twice, and leaving or revoking what is not held.
	StrictRepeats bool
	// IgnoresUnknownUsers answers 204 to a grant for someone who does not exist.
	IgnoresUnknownUsers bool
	// TokenCreatesProjects lets an access token create projects.
	TokenCreatesProjects bool
	// BadTokenIsAnonymous serves a request with an unknown token as one without credentials.
	BadTokenIsAnonymous bool
	// HiddenIsMissing answers 404, not 401, for a project that the caller may not see.
	HiddenIsMissing bool
	// OpenNewProjects gives new projects the default permission PROJECT_READ.
	OpenNewProjects bool
	// ImpliedDefaults reports the levels below a default permission as permitted too.
	ImpliedDefaults bool
	// EmptyDescriptions sends an empty description rather than none.
	EmptyDescriptions bool
	// LongProjectNames takes names of 128 characters, not 80.
	LongProjectNames bool
	// InstantDeletes lets a project go as soon as its repositories are scheduled for deletion.
	InstantDeletes bool
	// LabelsSkipArchived leaves archived repositories out of a label's listing.
	LabelsSkipArchived bool
	// NoSizes removes the route that tells a repository's size.
	NoSizes bool
	// ListsDeletedUsers keeps a deleted user among the holders of a permission, as the web pages do for seven days.
	ListsDeletedUsers bool
	// ListsDeletedGroups keeps a deleted group among the holders of a permission, and treats its name as unknown.
	ListsDeletedGroups bool
	// RevokesDeletedUsers takes a permission from a deleted user, rather than treating the name as unknown.
	RevokesDeletedUsers bool
	// LargePagesDropUsers ends a search by permission after 500 users if more are asked for (BSERV-11884).
	LargePagesDropUsers bool
	// FormerKeys says how a renamed project's former key is answered.
	FormerKeys FormerKeys
	// IgnoresUnknownGroups answers 204 to a grant for a group that does not exist.
	IgnoresUnknownGroups bool
	// TextDates sends a token's date as the spec has it, and not as the number that working clients read.
	TextDates bool
	// InheritedRestrictions lists a project's branch permissions among those of each repository.
	InheritedRestrictions bool
	// NoProjectWebhooks removes the route of a project's webhooks, whose first version is not known.
	NoProjectWebhooks bool
}

// FormerKeys is an answer to a project's former key.
type FormerKeys int

// Users report that a former key leads to the project. Their clients follow redirects, so the way is unverified.
const (
	Redirected FormerKeys = iota
	Served
	Forgotten
)
