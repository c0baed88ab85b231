package targets

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRegressionsGiveTheCertifiedResiduals(t *testing.T) {
	all, err := NIST()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	require.Len(t, all, 10)
	for _, r := range all {
		coefficients := len(r.Certified) - 1
		sd := math.Sqrt(r.SquaredResiduals(r.Certified) / float64(len(r.Y)-coefficients))
		assert.InEpsilon(t, r.Certified[coefficients], sd, 1e-6, r.Name)
	}
}
