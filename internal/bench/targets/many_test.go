package targets

import (
	"errors"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestModelsWithManyParametersMatchTheirChecks(t *testing.T) {
	all, err := Many()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	require.Len(t, all, 7)
	for _, target := range all {
		assertMatchesCheck(t, target)
	}
}

// assertMatchesCheck compares a model with its check.json. The densities there have a constant
// of their own, so only their difference counts.
func assertMatchesCheck(t *testing.T, target *Target) {
	t.Helper()
	var check struct {
		Points [2]struct {
			X          []float64
			LogDensity float64 `json:"log_density"`
		}
	}
	db := &database{dir: os.Getenv("NURS_FIELD")}
	read(db, target.Name, "check.json", &check)
	require.NoError(t, db.err)

	start, other := check.Points[0], check.Points[1]
	assert.Equal(t, start.X, target.Start, target.Name)
	assert.InEpsilon(t, other.LogDensity-start.LogDensity, target.LogProb(other.X)-target.LogProb(start.X), 1e-10, target.Name)
}
