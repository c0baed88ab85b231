package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

// In noise, a point may be heavy only by luck. Whatever singles out a heavy point has to allow for that.

const (
	// luckySDs is how far above the usual a chain's estimate may be, and pass for luck.
	luckySDs = 1.5
	// The heaviest candidates are estimated again in retests rounds, each of retestCalls calls. The first
	// has one call for each, and every further one keeps the heaviest one in keptOneIn.
	retests, retestCalls, keptOneIn = 3, 54, 3
	// A component is annealed for up to annealRounds, from firstWidth of the width of all the draws.
	// That lets it grow as long as they are, or become twenty times thinner than it was.
	annealRounds, firstWidth = 10, 0.1
	// annealWidening makes up for a cloud's being narrower than the mass that it has climbed.
	annealWidening = 1.5
)

// Luck returns the log of the factor by which noise of some sd can raise a weight. Under the
// target, log-normal noise has the mean sd²/2.
func Luck(sd float64) float64 { return sd*sd/2 + luckySDs*sd }

// retest returns the heaviest candidates with new estimates, which owe nothing to their being chosen.
// The archive gets those too, lest one lucky sample pass for missed mass. The evidence does not.
func (e *Explorer) retest(o *oracle.Oracle, candidates []*candidate) []*candidate {
	estimates := map[*candidate]oracle.Estimates{}
	for round, each := 0, 1; round < retests; round, each = round+1, each*keptOneIn {
		candidates = candidates[:min(len(candidates), retestCalls/each)]
		var ys [][]float64
		for _, c := range candidates {
			ys = append(ys, c.Y)
		}
		for i, more := range o.Again(ys, each, e.Rand) {
			c := candidates[i]
			estimates[c] = append(estimates[c], more...)
			c.LogP = estimates[c].LogMean()
			e.Archive.revise(c.Point)
		}
		slices.SortStableFunc(candidates, heaviestFirst)
	}
	return candidates
}

// revise gives the sample at a point, if there is one, that point's value.
func (a *Archive) revise(p oracle.Point) {
	k := slices.IndexFunc(a.Samples, func(s Sample) bool { return slices.Equal(s.Y, p.Y) })
	if k >= 0 {
		a.Samples[k].LogP = p.LogP
	}
}

// annealedComponent is localComponent for a noisy density. It anneals a cloud from a candidate onto
// the mass that the proposal and the earlier components lack, and returns its shape, or nil.
//
// Where those are denser than at the candidate, the target is divided by them. So the cloud does
// not drift back to the bulk.
func (e *Explorer) annealedComponent(o *oracle.Oracle, earlier *proposal.Density, from *candidate) *proposal.Component {
	d := len(e.scale)
	logCover := func(y []float64) float64 {
		c := &candidate{Sample: Sample{Point: oracle.Point{Y: y}}, logCover: e.q.LogProb(y)}
		e.cover(c, earlier)
		return c.logCover
	}
	usual := max(logCover(from.Y), from.LogP-e.logZ-math.Log(e.Settings.Heavy*e.Settings.Lacking))
	lacking := o.Tilted(d, func(y []float64) float64 { return -vec.LogAdd(0, logCover(y)-usual) })

	width := firstWidth * max(1, from.stretch)
	terrain := climb.Terrain{Scale: floats.ScaleTo(make([]float64, d), width, e.scale), Regime: e.Regime}
	rounds := 0
	stop := func(oracle.Point) bool {
		rounds++
		return rounds == annealRounds
	}
	peak := terrain.Up(lacking, from.Point, climb.Ascent{Stop: stop})
	if peak == nil {
		return nil
	}
	c := proposal.ComponentOf(proposal.Unconstrained, peak.Gaussian)
	if c == nil {
		return nil
	}
	return c.Stretched(annealWidening)
}
