package targets

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFieldProblemsMatchTheirChecks(t *testing.T) {
	all, err := Field()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	require.Len(t, all, 9)
	for _, target := range all {
		require.Len(t, target.Checks, 2)
		assert.Equal(t, target.Checks[0].X, target.Start, target.Name)
		for _, c := range target.Checks {
			assert.InEpsilon(t, c.LogLik+c.Prior, target.LogProb(c.X), 1e-9, target.Name)
		}
	}
}
