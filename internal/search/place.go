package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
)

const (
	// jumpOffers is the jumps to its peak that each chain is offered.
	jumpOffers = 4
	// Jumps are Student-t, with leastJumpNu degrees of freedom or one for every dimsPerNu
	// dimensions. A Gaussian's mass lies in a shell that thins as d grows, and tails that
	// stayed heavy would seldom hit it.
	leastJumpNu, dimsPerNu = 6, 16
)

// place returns a start for each chain, and a first guess at the shape of the mass.
//
// Where several basins matter, the chains are shared out among their peaks. A chain that is
// in the one basin that matters is only offered jumps to the peak, under the
// Metropolis–Hastings test. So one that is far out in the tails takes a jump, while one that
// sits among a funnel's mass is not dragged into its neck.
func (s *Searcher) place(o *oracle.Oracle, arrivals []arrival) (starts [][]float64, shape *transport.Linear) {
	best := s.known.best
	leaders := s.known.leaders()
	if len(leaders) == 1 && best.Marginal != nil { // The pilot runs may have gone down the neck.
		return slices.Repeat([][]float64{best.Y}, s.Chains), best.Gaussian
	}
	var staying []int
	for c := range s.Chains {
		starts = append(starts, leaders[c%len(leaders)].Y)
		if len(leaders) == 1 && c < len(arrivals) && arrivals[c].home != nil && arrivals[c].home.basin == best.basin {
			staying = append(staying, c)
		}
	}
	ends := make([]oracle.Point, len(staying))
	for i, c := range staying {
		ends[i] = arrivals[c].Point
	}
	jumped := s.offerJumps(o, ends, best.Gaussian)
	for i, c := range staying {
		starts[c] = ends[i].Y
	}
	if !jumped && len(staying) == s.Chains {
		return starts, transport.Diagonal(starts[0], arrivals[0].scale)
	}
	return starts, best.Gaussian
}

// offerJumps makes a few independence Metropolis–Hastings steps from each point, in place,
// and reports whether any was accepted.
func (s *Searcher) offerJumps(o *oracle.Oracle, points []oracle.Point, gaussian *transport.Linear) (jumped bool) {
	d := len(s.Ranges)
	tails := transport.StudentT{Nu: max(leastJumpNu, float64(d)/dimsPerNu), Scale: 1}
	z := make([]float64, d)
	logWeight := func(p oracle.Point) float64 {
		y := slices.Clone(p.Y)
		s.Space.Periods.Recentre(y, gaussian.Loc)
		gaussian.Inverse(z, y, nil)
		return p.LogP - tails.LogKernel(floats.Dot(z, z), d)
	}
	ys := make([][]float64, jumpOffers*len(points))
	for i := range ys {
		ys[i] = make([]float64, d)
		tails.Draw(z, s.rng)
		gaussian.Forward(ys[i], z, nil)
	}
	for i, offer := range o.Points(ys) {
		at := &points[i/jumpOffers]
		if math.Log(s.rng.Float64()) < logWeight(offer)-logWeight(*at) {
			*at = offer
			jumped = true
		}
	}
	return jumped
}
