package tool

import (
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// SettingName names an attribute in a tool's part of the provider configuration.
type SettingName string

// The settings that every tool has, and that errors point to.
const (
	SettingURL      SettingName = "url"
	SettingToken    SettingName = "token"
	SettingUsername SettingName = "username"
	SettingPassword SettingName = "password"
	SettingCACert   SettingName = "ca_cert_pem"
)

// Setting is an optional text attribute that only one tool has.
type Setting struct {
	Name        SettingName
	Description string
	Default     string
}

// Kind describes a product, apart from any server that runs it.
type Kind struct {
	Name  model.ToolName
	Title string
	// Roles are the four built-in roles as the role model defines them. A client goes by Config.Roles.
	Roles      RoleTable
	RoleEditor RoleEditor
	// Settings are in addition to those that every tool has.
	Settings []Setting
	// APISuffixes are passed to transport.Config.
	APISuffixes []string
	// MaxConcurrent is the default of max_concurrent_requests; zero takes the transport's.
	MaxConcurrent int
	// Invites is set if the tool has a first-log-in mail.
	Invites bool
	// SharedContent is set if content outlives its project, so that a new project could expose it.
	// Content then also works for a project that does not exist.
	SharedContent bool
	// GroupsAreProjects is set if ListProjects also names groups of people, which are the same kind of object.
	GroupsAreProjects bool
	// UniqueEmail is set if no two accounts can have one e-mail address.
	UniqueEmail bool
	// PasswordWarning says in whole sentences what else replacing an existing account's password does, for the plan
	// to warn with. It is empty where that does no harm.
	PasswordWarning string
	// ChosenSecrets is set if a robot can get a secret that the caller chooses.
	ChosenSecrets bool
	// HasUnmanagedRoles is set if the tool takes the setting unmanaged_roles.
	HasUnmanagedRoles bool
	// New builds the client. It sends no request, and refuses bad settings with a *SettingError.
	New func(Config) (Tool, error)
}

// Config is what a Tool is built from.
type Config struct {
	Client *transport.Client
	// Username is empty if the client sends a bearer token.
	Username string
	// UsesPassword tells Basic with a password from Basic with a token.
	UsesPassword bool
	// ManageUsers is false where accounts come from elsewhere. No profile or password is then written and no person's
	// account deleted. Lock, Unlock and WithdrawAdmin are still called, and CreateAccount if Server.LinksAccounts is set.
	ManageUsers bool
	// Settings has a value, or the default, for each of Kind.Settings.
	Settings map[SettingName]string
	// MappedLogins are the values of usernames, for a tool that must tell their spelling from another.
	MappedLogins []Login
	// Roles are this connection's roles: the built-in ones as configured, and the custom ones.
	Roles RoleTable
	// UnmanagedRoles are the names of hand-made teams or project roles that members may also be in.
	UnmanagedRoles []string
	// Retry paces polling, and a Tool's own repeats.
	Retry transport.Retry
}

// Options are the operator's choices for one server.
type Options struct {
	Transport   transport.Config
	ManageUsers bool
	Settings    map[SettingName]string
	// MappedLogins is passed to Config.
	MappedLogins []Login
	// Roles defaults to Kind.Roles.
	Roles          RoleTable
	UnmanagedRoles []string
}

// EnvName is the environment variable that a setting falls back on.
func (k Kind) EnvName(setting SettingName) string {
	return strings.ToUpper(fmt.Sprintf("DEVOPS_%s_%s", k.Name, setting))
}

// Open builds the Tool for one run. It sends no request.
func (k Kind) Open(options Options) (Tool, error) {
	wire := options.Transport
	wire.APISuffixes = k.APISuffixes
	if wire.MaxConcurrent == 0 {
		wire.MaxConcurrent = k.MaxConcurrent
	}
	client, err := transport.New(wire)
	if err != nil {
		return nil, err
	}
	settings := map[SettingName]string{}
	for _, setting := range k.Settings {
		settings[setting.Name] = setting.Default
		if value := options.Settings[setting.Name]; value != "" {
			settings[setting.Name] = value
		}
	}
	roles := options.Roles
	if roles == nil {
		roles = k.Roles
	}
	return k.New(Config{
		Roles:          roles,
		UnmanagedRoles: options.UnmanagedRoles,
		Client:         client,
		Username:       wire.Credentials.Username,
		UsesPassword:   wire.Credentials.Username != "" && wire.Credentials.Password != "",
		ManageUsers:    options.ManageUsers,
		Settings:       settings,
		MappedLogins:   options.MappedLogins,
		Retry:          wire.Retry,
	})
}
