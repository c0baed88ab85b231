package nurs_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

// TestDrawsWithASpacingNeverChange holds the digests of the release's draws.
func TestDrawsWithASpacingNeverChange(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other CPUs fuse products with sums, and so round differently")
	}
	shaped, err := nurs.Preconditioned(mat.NewDiagDense(3, []float64{1, 4, 0.25}))
	require.NoError(t, err)
	for want, s := range map[string]*nurs.Sampler{
		"081c9b27a14843dc": {Target: normal, Spacing: 0.1},
		"a566f51e53b32a7d": {Target: normal, Spacing: 0.5, Threshold: 0.1, Direction: shaped},
		"166de1ea28b4bf46": {Target: halfNormal, Spacing: 0.01, Threshold: 0.01, MaxDoublings: 11, Workers: 2},
		"0c7135b13735e430": {Target: &batched{LogDensity: halfNormal}, Spacing: 2, MaxDoublings: 3},
		"36bce096bda610b5": {Target: sphere{}, Spacing: 0.2, Threshold: 0.01, Direction: nurs.CoordinateAxes{}},
	} {
		s.Initial = []float64{1, -2, 0.5}
		s.Src = rand.NewPCG(1, 2)
		digest := sha256.New()
		for range 2 {
			require.NoError(t, binary.Write(digest, binary.LittleEndian, draw(t, s, 100, 3).RawMatrix().Data))
		}
		assert.Equal(t, want, fmt.Sprintf("%.8x", digest.Sum(nil)))
	}
}
