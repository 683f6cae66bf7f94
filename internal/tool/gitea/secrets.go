package gitea

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// A delivery is two of the organization's Actions secrets. Before 1.24 a secret shows nothing but its name, so a
// third one, the marker, claims the two and has the stamp in its name: DEVOPS_CI_HARBOR_ISSUE_2027_03_31_K4QZT7AB.
// A new marker is written first and the old one deleted last, so a delivery that was cut short has two, or lacks a part.
const (
	markerInfix = "_ISSUE_"
	secretNote  = "Delivered by terraform-provider-devops."
)

var markerPattern = regexp.MustCompile(`^(.+)` + markerInfix + `(\d{4}_\d\d_\d\d_[A-Z2-7]{8})$`)

func markerName(slot tool.Slot, stamp tool.Stamp) string {
	username, _ := slot.Variables()
	return strings.TrimSuffix(username, "_USERNAME") + markerInfix + strings.ToUpper(strings.ReplaceAll(string(stamp), "-", "_"))
}

func parseMarker(name string) (_ tool.Slot, _ tool.Stamp, isMarker bool) {
	parts := markerPattern.FindStringSubmatch(name)
	if parts == nil {
		return tool.Slot{}, "", false
	}
	slot, isMarker := tool.SlotOfVariable(parts[1] + "_USERNAME")
	return slot, tool.Stamp(strings.ToLower(strings.ReplaceAll(parts[2], "_", "-"))), isMarker
}

// slotSecrets are the secrets under one slot's names.
type slotSecrets struct {
	slot             tool.Slot
	entries, markers []*sdk.Secret
}

// own lists the entries that the provider made. Where the server keeps notes, one that
// lacks the marker's has been written by hand since.
func (s slotSecrets) own() []*sdk.Secret {
	return slices.DeleteFunc(slices.Clone(s.entries), func(entry *sdk.Secret) bool {
		return !slices.ContainsFunc(s.markers, func(marker *sdk.Secret) bool {
			return marker.Description != secretNote || entry.Description == secretNote
		})
	})
}

func (s slotSecrets) delivery() tool.Delivery {
	delivery := tool.Delivery{Slot: s.slot, Foreign: len(s.own()) < len(s.entries)}
	if len(s.own()) == 2 && len(s.markers) == 1 {
		_, delivery.Stamp, _ = parseMarker(s.markers[0].Name)
	}
	return delivery
}

func (c *client) secrets(ctx context.Context, key orgKey) ([]*sdk.Secret, error) {
	return list(c, func(secret *sdk.Secret) string { return secret.Name }, func(page sdk.ListOptions) ([]*sdk.Secret, *sdk.Response, error) {
		return c.api(ctx).ListOrgActionSecret(string(key), sdk.ListOrgActionSecretOption{ListOptions: page})
	})
}

func bySlot(secrets []*sdk.Secret) (slots []slotSecrets) {
	at := func(slot tool.Slot) *slotSecrets {
		place := slices.IndexFunc(slots, func(s slotSecrets) bool { return s.slot == slot })
		if place < 0 {
			place, slots = len(slots), append(slots, slotSecrets{slot: slot})
		}
		return &slots[place]
	}
	for _, secret := range secrets {
		if slot, isEntry := tool.SlotOfVariable(secret.Name); isEntry {
			observed := at(slot)
			observed.entries = append(observed.entries, secret)
		} else if slot, _, isMarker := parseMarker(secret.Name); isMarker {
			observed := at(slot)
			observed.markers = append(observed.markers, secret)
		}
	}
	return slots
}

func countForeign(secrets []*sdk.Secret) int {
	count := len(secrets)
	for _, observed := range bySlot(secrets) {
		count -= len(observed.own()) + len(observed.markers)
	}
	return count
}

func (c *client) readSlot(ctx context.Context, key orgKey, slot tool.Slot) (slotSecrets, error) {
	secrets, err := c.secrets(ctx, key)
	for _, observed := range bySlot(secrets) {
		if observed.slot == slot {
			return observed, nil
		}
	}
	return slotSecrets{slot: slot}, err
}

func (*client) SlotName(slot tool.Slot) string {
	username, password := slot.Variables()
	return username + ", " + password
}

func (c *client) Deliveries(ctx context.Context, project tool.ProjectName) ([]tool.Delivery, error) {
	secrets, err := c.memory(keyOf(project)).secrets.Get(func() ([]*sdk.Secret, error) { return c.secrets(ctx, keyOf(project)) })
	return tool.Map(bySlot(secrets), slotSecrets.delivery), err
}

func (c *client) Deliver(ctx context.Context, project tool.ProjectName, slot tool.Slot, credential tool.Credential, stamp tool.Stamp) error {
	key := keyOf(project)
	defer c.memory(key).secrets.Forget()
	observed, err := c.readSlot(ctx, key, slot)
	if err != nil {
		return err
	}
	if foreign := tool.Without(observed.entries, observed.own()); len(foreign) > 0 {
		return fmt.Errorf("%w by the Actions secret %s, which the provider did not make: delete it, or rename the robot", tool.ErrNameTaken, foreign[0].Name)
	}
	ctx = transport.WithSecret(ctx, credential.Secret.Secret)
	marker := markerName(slot, stamp)
	username, password := slot.Variables()
	for _, secret := range []sdk.Secret{
		{Name: marker, Data: string(stamp)}, {Name: username, Data: string(credential.Login)}, {Name: password, Data: credential.Secret.Secret},
	} {
		err := done(c.api(ctx).CreateOrgActionSecret(string(key), secret.Name, sdk.CreateOrUpdateSecretOption{Data: secret.Data, Description: secretNote}))
		if err != nil {
			return err
		}
	}
	return c.deleteSecrets(ctx, key, slices.DeleteFunc(observed.markers, func(old *sdk.Secret) bool { return old.Name == marker }))
}

func (c *client) Undeliver(ctx context.Context, project tool.ProjectName, slot tool.Slot) error {
	key := keyOf(project)
	defer c.memory(key).secrets.Forget()
	observed, err := c.readSlot(ctx, key, slot)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	return c.deleteSecrets(ctx, key, slices.Concat(observed.own(), observed.markers))
}

// deleteSecrets goes in turn, so that no entry outlives its marker.
func (c *client) deleteSecrets(ctx context.Context, key orgKey, secrets []*sdk.Secret) error {
	for _, secret := range secrets {
		if err := tool.IgnoreAbsent(done(c.api(ctx).DeleteOrgActionSecret(string(key), secret.Name))); err != nil {
			return err
		}
	}
	return nil
}
