package targets

import (
	"errors"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheHiddenMarkovModelMatchesItsCheck(t *testing.T) {
	all, err := Published()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	var check struct {
		Points [2]struct {
			X          []float64
			LogDensity float64 `json:"log_density"`
		}
	}
	db := &database{dir: os.Getenv("NURS_FIELD")}
	target := all[0]
	read(db, target.Name, "check.json", &check)
	require.NoError(t, db.err)

	// The check's densities have a constant of their own, so only the difference counts.
	start, median := check.Points[0], check.Points[1]
	assert.Equal(t, start.X, target.Start)
	assert.InEpsilon(t, median.LogDensity-start.LogDensity, target.LogProb(median.X)-target.LogProb(start.X), 1e-10)
}
