package harbor

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
)

func FuzzComment(f *testing.F) {
	for _, seed := range []string{"", "on leave", "locked@tq1abc", "unlock@zzzzzzz x", "locked@tq1abc locked@tq1abc", "locked@tq1", "xééééééééééééé", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		note, sealed := parseComment(text).note, seal{time.Unix(1_800_000_000, 0)}
		require.True(t, strings.HasSuffix(text, note))
		marked := comment{locked, sealed, note}.String()
		assert.LessOrEqual(t, len(marked), maxCommentBytes)
		assert.True(t, utf8.ValidString(marked))
		read := parseComment(marked)
		assert.Equal(t, comment{locked, sealed, read.note}, read)
		assert.True(t, strings.HasPrefix(strings.ToValidUTF8(note, ""), read.note))
	})
}

func FuzzRobotMark(f *testing.F) {
	for _, seed := range []string{"", "viewer", "admin", "developer, secret 2027-03-31-k4qzt7ab@tq1abc", "viewer, secret x@000000", "viewer, secret 2027-03-31-k4qzt7ab@000000"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if mark, own := parseRobotMark(robotMarkPrefix + text); own {
			assert.Contains(t, []model.Role{model.Viewer, model.Developer}, mark.role)
			again, _ := parseRobotMark(mark.String())
			assert.Equal(t, mark, again)
		}
	})
}

func FuzzFirstValueOfADN(f *testing.F) {
	for _, seed := range []string{"devs", "Pay, EU", `a\2C`, " #+", "zoë", "a=b", "a\n", "\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		firstValue(name)
		if name != "" && utf8.ValidString(name) {
			value, isDN := firstValue("cn=" + ldap.EscapeDN(name) + ",ou=groups")
			assert.True(t, isDN)
			assert.Equal(t, name, value)
		}
	})
}

func FuzzRetirementRecord(f *testing.F) {
	for _, seed := range []string{"", "{", "null", `{"storage_limit":-1}`, `{"storage_limit":1}`, `{"storage_limit":1e99}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, description string) {
		if limit, known := (retirement{label: &models.Label{Description: description}}).formerLimit(); known && limit != unlimited {
			assert.Greater(t, limit, retiredLimit)
			assert.LessOrEqual(t, limit, largestLimit)
		}
	})
}
