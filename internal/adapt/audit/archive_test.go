package audit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
)

func TestAnArchiveThatForgetsStillEstimatesTheIntegral(t *testing.T) {
	rng, space := rand.New(rand.NewPCG(1, 1)), proposal.NewSpace(make([]transform.Bound, 1))
	o := oracle.Plain(1, func(y []float64) float64 { return -y[0] * y[0] / 2 })
	var a Archive
	for k := range 12 {
		shape := transport.Diagonal([]float64{float64(k%3 - 1)}, []float64{1})
		a.drawFrom(o, proposal.New(space, proposal.ComponentOf(proposal.Unconstrained, shape)), 1000, rng)
	}
	a.Forget(10)
	assert.Len(t, a.Sources, 5)
	assert.Len(t, a.Samples, 5000)
	assert.InDelta(t, math.Log(2*math.Pi)/2, a.logIntegral(), 4.5*0.5/math.Sqrt(5000), "the weights' sd is under a half")
}
