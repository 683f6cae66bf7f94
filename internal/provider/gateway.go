package provider

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/hashicorp/terraform-plugin-framework-validators/float64validator"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// The settings for a gateway in front of a tool.
const (
	settingClientCert tool.SettingName = "client_cert_pem"
	settingClientKey  tool.SettingName = "client_key_pem"
	settingHeaders    tool.SettingName = "headers"
	settingMaxRate    tool.SettingName = "max_requests_per_second"
)

const lowestMaxRate = 0.01

func gatewayAttributes(kind tool.Kind) map[string]schema.Attribute {
	return map[string]schema.Attribute{
		string(settingClientCert): schema.StringAttribute{
			Optional: true,
			MarkdownDescription: fmt.Sprintf("The client certificate for a gateway that demands one, followed by any "+
				"intermediate certificates, in PEM. Falls back on `%s`.", kind.EnvName(settingClientCert)),
		},
		string(settingClientKey): schema.StringAttribute{
			Optional: true, Sensitive: true,
			MarkdownDescription: fmt.Sprintf("The private key of `client_cert_pem`, in PEM and without a passphrase. "+
				"Falls back on `%s`.", kind.EnvName(settingClientKey)),
		},
		string(settingHeaders): schema.MapAttribute{
			Optional: true, Sensitive: true, ElementType: types.StringType,
			MarkdownDescription: "Headers to add to every request, for a gateway. They cannot replace the tool's own authentication.",
		},
		string(settingMaxRate): schema.Float64Attribute{
			Optional: true,
			MarkdownDescription: "The most requests to send in a second, evenly spaced. Unset, there is no limit. " +
				"Either way, the provider slows down when it meets a rate limit.",
			Validators: []validator.Float64{float64validator.AtLeast(lowestMaxRate)},
		},
	}
}

// withGateway adds a tool's gateway settings to wire. The transport checks them.
func (s settings) withGateway(ctx context.Context, kind tool.Kind, wire transport.Config) transport.Config {
	at := func(name tool.SettingName) path.Path { return path.Root(string(kind.Name)).AtName(string(name)) }
	text := func(name tool.SettingName) string {
		return cmp.Or(valueOr(setting[string](ctx, s, at(name)), ""), os.Getenv(kind.EnvName(name)))
	}
	wire.ClientCertPEM = text(settingClientCert)
	wire.ClientKeyPEM = text(settingClientKey)
	wire.MaxRequestsPerSecond = valueOr(setting[float64](ctx, s, at(settingMaxRate)), 0)
	wire.Headers = map[string]string{}
	for name, value := range valueOr(setting[map[string]*string](ctx, s, at(settingHeaders)), nil) {
		// Null leaves a header out, as it does an attribute.
		if value != nil {
			wire.Headers[name] = *value
		}
	}
	return wire
}
