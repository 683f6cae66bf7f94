package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	actingUserVariable = "DEVOPS_ACTING_USER"
	onOutageVariable   = "DEVOPS_ON_OUTAGE"
	defaultMaxRetries  = 4
)

func parseTimeout(text string) (time.Duration, error) {
	written := text
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 {
		return 0, fmt.Errorf(`%q is not a time above zero: write it like "45s" or "2m"`, written)
	}
	return timeout, nil
}

// settings reads the provider's configuration, once it is wholly known. Its errors point at a top-level
// attribute and name the setting in their text: for a deeper path, Terraform shows only the block's header.
type settings struct {
	config tfsdk.Config
	diags  *diag.Diagnostics
}

// setting returns nil for an attribute that is not set.
func setting[T any](ctx context.Context, s settings, at path.Path) (value *T) {
	s.diags.Append(s.config.GetAttribute(ctx, at, &value)...)
	return value
}

func valueOr[T any](value *T, fallback T) T {
	if value == nil {
		return fallback
	}
	return *value
}

func (s settings) isSet(ctx context.Context, name string) bool {
	var object types.Object
	s.diags.Append(s.config.GetAttribute(ctx, path.Root(name), &object)...)
	return !object.IsNull()
}

func (p *devopsProvider) Configure(ctx context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	if !req.Config.Raw.IsFullyKnown() {
		if req.ClientCapabilities.DeferralAllowed {
			resp.Deferred = &provider.Deferred{Reason: provider.DeferredReasonProviderConfigUnknown}
			return
		}
		resp.Diagnostics.AddWarning("The provider's configuration is not known yet",
			"This plan cannot read the tools, so it shows no drift, and its checks wait until the apply.")
		return
	}
	s := settings{config: req.Config, diags: &resp.Diagnostics}
	wire := transport.Config{
		UserAgent: "terraform-provider-devops/" + p.version,
		Retry:     transport.Retry{Max: valueOr(setting[int](ctx, s, path.Root("max_retries")), defaultMaxRetries)},
	}
	if text := setting[string](ctx, s, path.Root("request_timeout")); text != nil {
		var err error
		wire.Timeout, err = parseTimeout(*text)
		report(s.diags, "Invalid request_timeout", err)
	}
	config := reconcile.Config{
		Retry:            wire.Retry,
		Portal:           s.portal(ctx),
		Actor:            s.actor(ctx),
		KeepLocks:        valueOr(setting[bool](ctx, s, path.Root("keep_locks")), false),
		ContinueOnOutage: s.onOutage(ctx) == continueOnOutage,
		Journal:          p.journal,
	}
	roles := s.roles(ctx)
	if admins := setting[[]string](ctx, s, path.Root("system_admins")); admins != nil {
		config.SystemAdmins = elementsOf(setOf(*admins), lowerOf[model.Username])
	}
	if config.Actor != "" && config.Portal == nil {
		s.diags.AddAttributeError(path.Root("portal"), "An acting user needs portal roles",
			fmt.Sprintf(`The acting user is %s, but the provider does not say where portal roles are kept. Set portal = { tool = "<a tool>" }, `+
				"or unset acting_user and %s.", config.Actor, actingUserVariable))
	}
	secrets := map[model.ToolName]tool.SettingName{}
	for _, kind := range catalog.Kinds() {
		if s.isSet(ctx, string(kind.Name)) {
			connection, secret := s.connection(ctx, kind, wire, s.roleTable(kind, roles))
			config.Connections, secrets[kind.Name] = append(config.Connections, connection), secret
		}
	}
	if s.diags.HasError() {
		return
	}

	run := &run{reconciler: reconcile.New(config)}
	run.during(ctx, s.diags, "", func(ctx context.Context) error {
		run.down = run.reconciler.Connect(ctx)
		return nil
	})
	for _, connection := range config.Connections {
		if err := run.down[connection.Kind.Name]; err != nil {
			s.reportConnect(connection.Kind, secrets[connection.Kind.Name], err, config.ContinueOnOutage || len(run.down) < len(config.Connections))
		}
	}
	resp.ResourceData, resp.DataSourceData = run, run
}

// reportConnect lets a run go on without a tool that cannot be used, so that access can still be revoked in the others.
func (s settings) reportConnect(kind tool.Kind, secret tool.SettingName, err error, goesOn bool) {
	title, detail := "Cannot reach "+kind.Title, fmt.Sprintf("%s: %v\n\nCheck %s.url (or %s), and that the server is up.", kind.Name, err, kind.Name, kind.EnvName(tool.SettingURL))
	switch misconfigured, isSetting := errors.AsType[*tool.SettingError](err); {
	case isSetting:
		title, detail = "Cannot use "+kind.Title, fmt.Sprintf("%s.%s: %v", kind.Name, misconfigured.Setting, err)
	case errors.Is(err, tool.ErrCredentials):
		title = kind.Title + " refused the credentials"
		detail = fmt.Sprintf("%s: %v\n\nSet %s.%s (or %s) to one with the rights that the tool's guide lists.", kind.Name, err, kind.Name, secret, kind.EnvName(secret))
	case errors.Is(err, transport.ErrClientCertRefused):
		title = kind.Title + " needs a client certificate that it trusts"
		detail = fmt.Sprintf("%s: %v.", kind.Name, err)
	case transport.Untrusted(err):
		title = kind.Title + "'s certificate is not trusted"
		detail = fmt.Sprintf("%s: %v\n\nIf a private CA signed it, set %s.ca_cert_pem to that CA's certificate.", kind.Name, err, kind.Name)
	}
	if goesOn {
		s.diags.AddAttributeWarning(path.Root(string(kind.Name)), title, detail)
	} else {
		s.diags.AddAttributeError(path.Root(string(kind.Name)), title, detail)
	}
}

func (s settings) portal(ctx context.Context) *reconcile.PortalProject {
	if !s.isSet(ctx, "portal") {
		return nil
	}
	at := path.Root("portal")
	name := valueOr(setting[string](ctx, s, at.AtName("tool")), "")
	if !s.isSet(ctx, name) {
		s.diags.AddAttributeError(at, "Tool is not configured", fmt.Sprintf("The provider has no %s. Add it, or keep the portal roles in one of its tools.", name))
	}
	key := keyOf(text(valueOr(setting[string](ctx, s, at.AtName("project")), string(reconcile.DefaultPortalKey))))
	return &reconcile.PortalProject{Tool: model.ToolName(name), Key: key}
}

// outagePolicy is the value of on_outage.
type outagePolicy string

const (
	failOnOutage     outagePolicy = "fail"
	continueOnOutage outagePolicy = "continue"
)

func parseOutagePolicy(text string) (outagePolicy, error) {
	policy := outagePolicy(strings.ToLower(strings.TrimSpace(text)))
	if policy != failOnOutage && policy != continueOnOutage {
		return "", fmt.Errorf("%q is not a value of on_outage: use %s or %s", text, failOnOutage, continueOnOutage)
	}
	return policy, nil
}

func (s settings) onOutage(ctx context.Context) outagePolicy {
	at := path.Root("on_outage")
	policy, err := parseOutagePolicy(cmp.Or(valueOr(setting[string](ctx, s, at), ""), os.Getenv(onOutageVariable), string(failOnOutage)))
	if err != nil {
		s.diags.AddAttributeError(at, "Invalid value", fmt.Sprintf("%s: %v.", onOutageVariable, err))
	}
	return policy
}

// actor lets the environment win: a pipeline sets it, and the configuration is what is under review.
func (s settings) actor(ctx context.Context) model.Username {
	at := path.Root("acting_user")
	written, imposed := valueOr(setting[string](ctx, s, at), ""), os.Getenv(actingUserVariable)
	if written == "" && imposed == "" {
		return ""
	}
	if written != "" && imposed != "" && !strings.EqualFold(written, imposed) {
		s.diags.AddAttributeWarning(at, "acting_user is ignored", fmt.Sprintf("%s is set to %s, and configuration cannot override it.", actingUserVariable, imposed))
	}
	actor, err := model.ParseUsername(strings.TrimSpace(cmp.Or(imposed, written)))
	if err != nil {
		s.diags.AddAttributeError(at, "Invalid acting user", fmt.Sprintf("%s: %v.", actingUserVariable, err))
	}
	return actor
}

// connection also returns the setting that holds the secret in use.
func (s settings) connection(ctx context.Context, kind tool.Kind, wire transport.Config, roles tool.RoleTable) (_ session.Connection, secret tool.SettingName) {
	block := path.Root(string(kind.Name))
	at := func(name tool.SettingName) path.Path { return block.AtName(string(name)) }
	written := func(name tool.SettingName) string { return valueOr(setting[string](ctx, s, at(name)), "") }
	text := func(name tool.SettingName) string { return cmp.Or(written(name), os.Getenv(kind.EnvName(name))) }
	missing := func(name tool.SettingName, or string) {
		s.diags.AddAttributeError(block, fmt.Sprintf("%s has no %s", kind.Title, name),
			fmt.Sprintf("Set %s.%s, or the environment variable %s%s.", kind.Name, name, kind.EnvName(name), or))
	}

	wire = s.withGateway(ctx, kind, wire)
	wire.URL, wire.CACertPEM = text(tool.SettingURL), written(tool.SettingCACert)
	wire.InsecureSkipVerify = valueOr(setting[bool](ctx, s, at("insecure_skip_verify")), false)
	wire.MaxConcurrent = valueOr(setting[int](ctx, s, at("max_concurrent_requests")), 0)
	// A secret read from a file ends in a line break.
	credentials := transport.Credentials{
		Username: strings.TrimSpace(text(tool.SettingUsername)),
		Password: strings.TrimRight(text(tool.SettingPassword), "\r\n"),
		Token:    strings.TrimSpace(text(tool.SettingToken)),
	}
	wire.Credentials, secret = credentials, tool.SettingToken
	if credentials.Username != "" && credentials.Password != "" {
		secret = tool.SettingPassword
	}
	options := tool.Options{Transport: wire, ManageUsers: valueOr(setting[bool](ctx, s, at("manage_users")), true), Settings: map[tool.SettingName]string{}, Roles: roles}
	if kind.HasUnmanagedRoles {
		options.UnmanagedRoles = valueOr(setting[[]string](ctx, s, at("unmanaged_roles")), nil)
	}
	for _, own := range kind.Settings {
		options.Settings[own.Name] = written(own.Name)
	}
	connection := session.Connection{
		Kind: kind, Roles: roles, URL: strings.TrimRight(strings.TrimSpace(wire.URL), "/"), ManageUsers: options.ManageUsers,
		UnmanagedRoles: options.UnmanagedRoles,
		GroupNames:     nameMap[model.Group, tool.GroupName](ctx, s, at("group_names"), model.ParseGroup),
		ProjectNames:   nameMap[model.Key, tool.ProjectName](ctx, s, at("project_names"), model.ParseKey),
		Usernames:      nameMap[model.Username, tool.Login](ctx, s, at("usernames"), model.ParseUsername),
	}
	options.MappedLogins = slices.Collect(maps.Values(connection.Usernames))

	switch {
	case wire.URL == "":
		missing(tool.SettingURL, "")
	case credentials.Token == "" && credentials.Password == "" && credentials.Username != "":
		missing(tool.SettingPassword, ", or else a token")
	case credentials.Token == "" && credentials.Password == "":
		missing(tool.SettingToken, ", or else username and password, to an administrator's credentials")
	case credentials.Token == "" && credentials.Username == "":
		missing(tool.SettingUsername, ": a password needs it")
	default:
		var err error
		if connection.Tool, err = kind.Open(options); err != nil {
			s.diags.AddAttributeError(block, "Cannot use "+kind.Title, fmt.Sprintf("%s.%s: %v.", kind.Name, faultySetting(err), err))
		}
	}
	return connection, secret
}

func faultySetting(err error) tool.SettingName {
	if misconfigured, ok := errors.AsType[*tool.SettingError](err); ok {
		return misconfigured.Setting
	}
	switch {
	case errors.Is(err, transport.ErrBadCACert):
		return tool.SettingCACert
	case errors.Is(err, transport.ErrBadClientCert):
		return settingClientCert
	case errors.Is(err, transport.ErrBadClientKey):
		return settingClientKey
	case errors.Is(err, transport.ErrBadHeader):
		return settingHeaders
	}
	return tool.SettingURL
}

// nameMap reads a map from our names to a tool's, which must be one to one.
func nameMap[Ours, Theirs ~string](ctx context.Context, s settings, at path.Path, parse func(string) (Ours, error)) map[Ours]Theirs {
	written := valueOr(setting[map[string]*string](ctx, s, at), nil)
	names, taken := map[Ours]Theirs{}, map[string]bool{}
	for _, text := range model.SortedKeys(written) {
		theirs := valueOr(written[text], "")
		ours, err := parse(text)
		switch {
		case err != nil:
		case strings.Trim(theirs, ". /") == "":
			err = fmt.Errorf("%q is mapped to no name: write the name that the tool uses", text)
		case names[ours] != "" || taken[strings.ToLower(theirs)]:
			err = fmt.Errorf("%q or %q appears twice, ignoring case: map each name once", text, theirs)
		}
		if err != nil {
			s.diags.AddAttributeError(at.ParentPath(), "Invalid name mapping", fmt.Sprintf("%s: %v.", at, err))
		}
		names[ours], taken[strings.ToLower(theirs)] = Theirs(theirs), true
	}
	return names
}
