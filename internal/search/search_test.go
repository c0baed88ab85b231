package search

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
)

func TestEveryPeakOfACombIsFound(t *testing.T) {
	comb := stage.Plain(2, func(y []float64) float64 {
		return 30*math.Cos(y[0]) - y[0]*y[0]/200 - 50*y[1]*y[1] - math.Pow(y[0]/16, 20)
	})
	task := Task{Range: func(_ int, p float64) float64 { return 30*p - 15 }, Dim: 2}
	found := Run(stage.NewOracle(comb, 20_000), task, rand.New(rand.NewPCG(1, 1)))
	assert.Len(t, found.Peaks, 5)
	assert.False(t, found.Unfinished)
	assert.InDelta(t, 0, found.Peaks[0].Y[0], 0.05)
	assert.True(t, Run(stage.NewOracle(comb, 300), task, rand.New(rand.NewPCG(1, 1))).Unfinished)
	assert.Equal(t, []int{5, 1}, Bumps(stage.NewOracle(comb, 100), task.Range, []float64{0, 0}, []int{0, 1}))
}

// Down a funnel's neck the density rises without limit, so climbs keep ending higher.
func TestAFunnelsNeckIsNoNews(t *testing.T) {
	s := &searcher{o: stage.NewOracle(stage.Plain(2, func(y []float64) float64 { return -y[0] - y[1]*y[1]*math.Exp(-2*y[0])/2 }), 1000), budget: 1100}
	s.Scale = []float64{1, 1}
	at := func(logScale, width float64) *climb.Peak {
		y := []float64{logScale, 0}
		return &climb.Peak{Point: stage.Point{Y: y, LogP: -logScale}, Gaussian: transport.Diagonal(y, []float64{width, math.Exp(logScale)})}
	}
	s.record(at(0, 1))
	s.record(at(-10, 0.5))
	assert.False(t, s.rivals, "higher, but with less mass")
	s.record(at(-20, 2))
	assert.True(t, s.rivals, "higher, and with more")
}
