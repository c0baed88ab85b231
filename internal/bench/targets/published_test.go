package targets

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheHiddenMarkovModelMatchesItsCheck(t *testing.T) {
	all, err := Published()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	assertMatchesCheck(t, all[0])
}
