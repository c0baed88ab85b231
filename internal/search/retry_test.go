package search

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

// afterRetries returns the peaks once climbs have ended at the given places on the diagonal, and been retried.
func afterRetries(f func([]float64) float64, ends ...float64) *peakSet {
	o, known := oracle.Plain(2, f), New(overSquare(), Defaults(), nil).known
	known.terrain.Scale = []float64{1, 1}
	for _, x := range ends {
		y := []float64{x, x}
		end := &climb.Peak{Point: oracle.Point{Y: y, LogP: f(y)}, Gaussian: transport.Diagonal(y, []float64{1, 1})}
		known.arrive(&candidate{}, known.add(o, end))
	}
	known.retryStalled(o)
	return known
}

func TestAClimbThatStalledBelowAnotherPeakGoesOnAndLeavesADoubt(t *testing.T) {
	twins := func(y []float64) float64 { return vec.LogAdd(bump(y, -10, 1), bump(y, 10, 1)) }
	known := afterRetries(twins, -10, 15)
	assert.Len(t, known.leaders(), 2)
	assert.Equal(t, []float64{15, 15}, known.stalledAt)
}

func TestATrueLowPeakLeavesNoDoubt(t *testing.T) {
	unequal := func(y []float64) float64 { return vec.LogAdd(bump(y, -10, 1), bump(y, 10, 1)-30) }
	known := afterRetries(unequal, -10, 10)
	assert.Len(t, known.passedOver(), 1)
	assert.Nil(t, known.stalledAt)
}
