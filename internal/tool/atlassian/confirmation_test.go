package atlassian_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
)

func TestAnEarlierCheckConfirmsNothing(t *testing.T) {
	t.Parallel()
	var confirmation atlassian.Confirmation
	expired := errors.New("the token has expired")
	require.NoError(t, confirmation.Confirm(func() error { return nil }))
	require.ErrorIs(t, confirmation.Confirm(func() error { return expired }), expired)
	require.ErrorIs(t, confirmation.Confirm(func() error { return expired }), expired)
}
