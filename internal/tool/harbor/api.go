package harbor

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"slices"
	"strconv"
	"time"

	"github.com/go-openapi/runtime"
	openapi "github.com/go-openapi/runtime/client"
	"github.com/go-openapi/strfmt"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/configure"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/label"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/ldap"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/member"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/project"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/quota"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/repository"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/robot"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/systeminfo"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/user"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/usergroup"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const apiPath = "/api/v2.0"

// asName is the header X-Is-Resource-Name. Without it, Harbor takes a name of digits for another project's ID.
var asName = new(true)

type api struct {
	directory    *ldap.Client
	groups       *usergroup.Client
	labels       *label.Client
	members      *member.Client
	projects     *project.Client
	quotas       *quota.Client
	repositories *repository.Client
	robots       *robot.Client
	settings     *configure.Client
	system       *systeminfo.Client
	users        *user.Client
}

// newAPI stands in for the SDK's constructor, which never verifies TLS.
func newAPI(client *transport.Client) (api, error) {
	base, err := url.Parse(client.BaseURL)
	if err != nil {
		return api{}, err
	}
	sdk := openapi.NewWithClient(base.Host, base.EscapedPath()+apiPath, []string{base.Scheme}, client.HTTP)
	// DEBUG in the environment switches this on, and it prints passwords.
	sdk.Debug = false
	sdk.Consumers = map[string]runtime.Consumer{"*/*": runtime.ConsumerFunc(decodeJSON)}
	wire, formats := sender{sdk}, strfmt.Default
	return api{
		directory:    ldap.New(wire, formats, nil),
		groups:       usergroup.New(wire, formats, nil),
		labels:       label.New(wire, formats, nil),
		members:      member.New(wire, formats, nil),
		projects:     project.New(wire, formats, nil),
		quotas:       quota.New(wire, formats, nil),
		repositories: repository.New(wire, formats, nil),
		robots:       robot.New(wire, formats, nil),
		settings:     configure.New(wire, formats, nil),
		system:       systeminfo.New(wire, formats, nil),
		users:        user.New(wire, formats, nil),
	}, nil
}

// decodeJSON refuses an empty body, which the SDK would take for an empty list.
func decodeJSON(body io.Reader, into any) error {
	decoder := json.NewDecoder(body)
	decoder.UseNumber()
	err := decoder.Decode(into)
	if errors.Is(err, io.EOF) {
		return errors.New("it is empty")
	}
	return err
}

// sender gives every SDK call the errors of package transport.
type sender struct{ sdk *openapi.Runtime }

func (s sender) Submit(operation *runtime.ClientOperation) (any, error) {
	result, err := s.sdk.Submit(operation)
	if err == nil {
		return result, nil
	}
	if answer, ok := errors.AsType[*transport.StatusError](err); ok {
		return nil, explain(answer)
	}
	if _, unanswered := errors.AsType[*url.Error](err); unanswered {
		return nil, transport.Cause(err)
	}
	if unexpected, ok := errors.AsType[*runtime.APIError](err); ok {
		err = fmt.Errorf("it has status %d", unexpected.Code)
	}
	return nil, &transport.FaultError{
		Call:  transport.Call{Method: operation.Method, Path: s.sdk.BasePath + operation.PathPattern},
		Cause: fmt.Errorf("the answer is not Harbor's: %w", err),
	}
}

func formatID(id int64) string { return strconv.FormatInt(id, 10) }

// formatCreated spells a creation time in one way, whatever the server's time zone.
func formatCreated(created strfmt.DateTime) string {
	if time.Time(created).IsZero() {
		return ""
	}
	return time.Time(created).UTC().Format(time.RFC3339Nano)
}

// createdID reads the ID from the Location header of a 201.
func createdID(location string) (int64, bool) {
	id, err := strconv.ParseInt(path.Base(location), 10, 64)
	return id, err == nil && id > 0
}

// pageSize is the most that Harbor allows.
const pageSize int64 = 100

// list counts pages itself, because Harbor's Link header garbles queries.
func list[T any](id func(*T) int64, fetch func(page, size *int64) (items []*T, total int64, err error)) ([]*T, error) {
	return tool.Pages(id, func(page int) ([]*T, bool, error) {
		items, total, err := fetch(new(int64(page)), new(pageSize))
		// A short page is the last whatever the count says: that can include rows that are never shown.
		more := int64(len(items)) == pageSize && total != int64(page)*pageSize
		return slices.DeleteFunc(items, func(item *T) bool { return item == nil }), more, err
	})
}

func pagesFor(count int64) int { return int(max(1, (count+pageSize-1)/pageSize)) }
