package jenkins

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	passwordCredentialClass = "com.cloudbees.plugins.credentials.impl.UsernamePasswordCredentialsImpl" //nolint:gosec // A class name.
	// deliveryMark starts the description of the provider's own credentials. The stamp follows it.
	deliveryMark = "Delivered by Terraform, issue "
)

var slotID = regexp.MustCompile(`^devops-([a-z0-9-]+)-([a-z]+)$`)

// credential is an entry of a folder's store, as the folder's XML shows it.
type credential struct {
	class, id, description string
	// domain is empty for the global one. Deliveries start there, and a project's admin can move them.
	domain string
}

func (cr credential) slot() (slot tool.Slot, fits bool) {
	parts := slotID.FindStringSubmatch(cr.id)
	if parts == nil {
		return tool.Slot{}, false
	}
	robot, err := model.ParseRobotName(parts[1])
	return tool.Slot{Robot: robot, Tool: model.ToolName(parts[2])}, err == nil
}

func (cr credential) isDelivery() bool {
	_, fits := cr.slot()
	return fits && cr.class == passwordCredentialClass && strings.HasPrefix(cr.description, deliveryMark)
}

func domainURL(path, domain string) string {
	return itemURL(path) + rest.Path("/credentials/store/folder/domain/%s", cmp.Or(domain, "_"))
}

func (cr credential) url(path string) string {
	return domainURL(path, cr.domain) + rest.Path("/credential/%s", cr.id)
}

// deliveriesAmong has one entry for a slot, although each domain can have a credential with its ID.
func deliveriesAmong(credentials []credential) (deliveries []tool.Delivery) {
	for _, cr := range credentials {
		slot, fits := cr.slot()
		found := tool.Delivery{Slot: slot, Foreign: true}
		if cr.isDelivery() {
			found = tool.Delivery{Slot: slot, Stamp: tool.FindStamp(cr.description)}
		}
		switch twin := slices.IndexFunc(deliveries, func(d tool.Delivery) bool { return d.Slot == slot }); {
		case !fits:
		case twin < 0:
			deliveries = append(deliveries, found)
		case deliveries[twin] != found:
			deliveries[twin] = tool.Delivery{Slot: slot, Foreign: found.Foreign || deliveries[twin].Foreign}
		}
	}
	return deliveries
}

func (c *client) SlotName(slot tool.Slot) string {
	return fmt.Sprintf("devops-%s-%s", slot.Robot, slot.Tool)
}

func (c *client) Deliveries(ctx context.Context, project tool.ProjectName) (deliveries []tool.Delivery, err error) {
	err = c.inFolder(ctx, project, func(path string) error {
		config, err := c.readFolderXML(ctx, path)
		deliveries = deliveriesAmong(config.credentials)
		return err
	})
	return deliveries, err
}

func (c *client) credentialsIn(ctx context.Context, path string, slot tool.Slot) ([]credential, error) {
	config, err := c.readFolderXML(ctx, path)
	return slices.DeleteFunc(config.credentials, func(cr credential) bool { return cr.id != c.SlotName(slot) }), err
}

func (c *client) Deliver(ctx context.Context, project tool.ProjectName, slot tool.Slot, given tool.Credential, stamp tool.Stamp) error {
	secret := given.Secret.Secret
	switch {
	case !c.hasPlugin(credentialsPlugin):
		return fmt.Errorf("%w: the plugin %s is not active: install it, or take jenkins out of deliver_to", tool.ErrUnsupported, credentialsPlugin)
	case !utf8.ValidString(secret) || strings.ContainsFunc(secret, isUnfitForXML):
		return tool.BreaksRule(tool.FieldSecret, "a credential cannot hold control characters")
	}
	body := xmlBody(
		[]byte("<"+passwordCredentialClass+">"),
		xmlElement("scope", "GLOBAL"), xmlElement("id", c.SlotName(slot)), xmlElement("description", deliveryMark+string(stamp)),
		// A secret username would be masked wherever a build's log has that word.
		xmlElement("username", string(given.Login)), xmlElement("usernameSecret", "false"), xmlElement("password", secret),
		[]byte("</"+passwordCredentialClass+">"),
	)
	ctx = transport.WithSecret(ctx, secret)
	defer c.shareProject(project)()
	return c.inFolder(ctx, project, func(path string) error { return c.fillSlot(ctx, path, tool.Delivery{Slot: slot, Stamp: stamp}, body) })
}

func (c *client) fillSlot(ctx context.Context, path string, wanted tool.Delivery, body rest.Raw) error {
	observed, err := c.credentialsIn(ctx, path, wanted.Slot)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(observed, func(cr credential) bool { return !cr.isDelivery() }) {
		return fmt.Errorf("%w: the folder %s has a credential %s that the provider did not make: delete it, or give the robot another name",
			tool.ErrNameTaken, path, c.SlotName(wanted.Slot))
	}
	targets := tool.Map(observed, func(cr credential) string { return cr.url(path) + "/config.xml" })
	if len(observed) == 0 {
		targets = []string{domainURL(path, "") + "/createCredentials"}
	}
	for _, target := range targets {
		if err := c.wire.postForNothing(ctx, rest.Request{Path: target, Body: body}); err != nil {
			return err
		}
	}
	if observed, err = c.credentialsIn(ctx, path, wanted.Slot); err == nil && !slices.Equal(deliveriesAmong(observed), []tool.Delivery{wanted}) {
		return unproven(targets[0], "the credential %s does not show", c.SlotName(wanted.Slot))
	}
	return err
}

func (c *client) Undeliver(ctx context.Context, project tool.ProjectName, slot tool.Slot) error {
	defer c.shareProject(project)()
	return tool.IgnoreAbsent(c.inFolder(ctx, project, func(path string) error {
		observed, err := c.credentialsIn(ctx, path, slot)
		if observed = slices.DeleteFunc(observed, func(cr credential) bool { return !cr.isDelivery() }); len(observed) == 0 {
			return err
		}
		for _, cr := range observed {
			if _, err := c.wire.postForm(ctx, cr.url(path)+"/doDelete", nil); err != nil {
				return err
			}
		}
		left, err := c.credentialsIn(ctx, path, slot)
		if slices.ContainsFunc(left, credential.isDelivery) {
			return unproven(observed[0].url(path)+"/doDelete", "the credential %s is still there", observed[0].id)
		}
		return err
	}))
}
