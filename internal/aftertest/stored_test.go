package aftertest_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursplot"
)

// awkward returns a reweighted result with the largest seed, and with quantities that are not finite.
func awkward(t *testing.T) *nurs.Result {
	res := mustReweight(t, base.fit(t, nurs.Options{Seed: math.MaxUint64, MinESS: 2000}), moreData.from(base))
	res, err := res.Derive(background, 1, []string{"σ∞", "low", "unset"}, func(dst []float64, _ nurs.Draw) error {
		dst[0], dst[1] = math.Inf(1), math.Inf(-1)
		return nil
	})
	require.NoError(t, err)
	return res
}

func TestAStoredResultServesAsTheOriginal(t *testing.T) {
	res, back := awkward(t), new(nurs.Result)
	require.NoError(t, json.Unmarshal(mustMarshal(t, res), back))
	assert.True(t, back.Converged())
	assert.Equal(t, res.String(), back.String())
	assert.Equal(t, mustReweight(t, res, base.from(moreData)).Chains, mustReweight(t, back, base.from(moreData)).Chains)
	assert.Equal(t, base.fit(t, nurs.Options{From: res}).Chains, base.fit(t, nurs.Options{From: back}).Chains)
	assert.NoError(t, nursplot.Corner(back, filepath.Join(t.TempDir(), "corner.svg")))
	_, err := back.WriteStanCSV(t.TempDir())
	assert.NoError(t, err)
}
