package journal_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/journal"
)

func TestAnEntryLastsUntilItIsRemoved(t *testing.T) {
	t.Setenv("TF_DATA_DIR", filepath.Join(t.TempDir(), "not-made-yet"))
	const change = "members of ../PAY"
	require.NoError(t, journal.InDataDirectory().Write(change, []string{"remove dora"}))

	j := journal.InDataDirectory()
	operations, found, err := j.Read(change)
	require.NoError(t, err)
	assert.True(t, found)
	assert.Equal(t, []string{"remove dora"}, operations)

	require.NoError(t, j.Remove(change))
	require.NoError(t, j.Remove(change))
	_, found, err = j.Read(change)
	require.NoError(t, err)
	assert.False(t, found)
}

func TestAPlanWithoutOperationsDiffersFromNoPlan(t *testing.T) {
	j := journal.Journal(t.TempDir())
	require.NoError(t, j.Write("members of PAY", nil))

	operations, found, err := j.Read("members of PAY")

	require.NoError(t, err)
	assert.True(t, found)
	assert.Empty(t, operations)
}
