package jira

import (
	"slices"
	"strings"
)

const ledgerHeading = "Terraform also manages these roles and grants: "

// ledger is the last line of a shared scheme's description. It lists what the provider has added to the role model,
// which a grant itself does not tell from what was made by hand. Only a Jira administrator can write it.
//
// "10105" is the ID of a custom role: a configuration that does not define the role leaves its grants alone.
// "10102:ARCHIVE_ISSUES" is a grant outside the role model: it is revoked once the role no longer has the permission.
type ledger []string

func grantEntry(g grant) string { return g.Holder.Parameter + ":" + string(g.Permission) }

func (s scheme) ledger() ledger {
	_, line, _ := strings.Cut(s.Description, ledgerHeading)
	return strings.Fields(line)
}

// descriptionWith keeps what precedes the ledger.
func (s scheme) descriptionWith(entries ledger) string {
	text, _, _ := strings.Cut(s.Description, ledgerHeading)
	if len(entries) > 0 {
		text = strings.TrimSpace(text) + "\n" + ledgerHeading + strings.Join(entries, " ")
	}
	return strings.TrimSpace(text)
}

func (l ledger) hasRole(h holder) bool {
	return h.Type == roleHolder && slices.Contains(l, h.Parameter)
}

func (l ledger) hasGrant(g grant) bool {
	return g.Holder.Type == roleHolder && slices.Contains(l, grantEntry(g))
}

// wantedLedger lists a grant from before it is made until after it is revoked, so that a failed run loses track of none.
func (p sharedParts) wantedLedger() (entries ledger) {
	for _, r := range p.roles {
		if r.isCustom() {
			entries = append(entries, r.ID.String())
		}
	}
	for _, g := range roleGrants(p.roles) {
		if !g.Permission.inRoleModel() {
			entries = append(entries, grantEntry(g))
		}
	}
	written := p.scheme.ledger()
	for _, g := range p.scheme.Grants {
		if written.hasRole(g.Holder) {
			entries = append(entries, g.Holder.Parameter)
		}
		if written.hasGrant(g) {
			entries = append(entries, grantEntry(g))
		}
	}
	slices.Sort(entries)
	return slices.Compact(entries)
}

func (p sharedParts) ledgerIsCurrent() bool { return slices.Equal(p.scheme.ledger(), p.wantedLedger()) }
