package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stattest"
)

func TestNewCoordinatesAreDrawnGivenTheOld(t *testing.T) {
	// The means are 1 and 2, the variances 4 and 25, and the covariance 6.
	gaussian := transport.Triangular([]float64{1, 2}, mat.NewDense(2, 2, []float64{2, 0, 3, 4}))
	earlier := Earlier{Draws: slices.Repeat([][]float64{{0, 7}}, 4000), New: []int{0}}
	var drawn []float64
	for _, y := range earlier.completed(gaussian, nil, rand.New(rand.NewPCG(1, 1))) {
		assert.Equal(t, 7.0, y[1])
		drawn = append(drawn, y[0])
	}
	assert.Less(t, stattest.MomentZ(drawn, 1+6.0/25*(7-2), math.Sqrt(4-36.0/25)), stattest.Limit)
	assert.Equal(t, []float64{0, 7}, earlier.Draws[0])
}
