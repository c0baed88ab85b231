package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/vec"
)

// wave is the components that have just been added, one at the end of each path.
type wave struct {
	ends []*candidate
	// latest is the mixture of those components, and earlier that of the ones before them.
	latest, earlier *proposal.Density
	samples         []Sample
	parents         []int // the component of each sample
	tips            [][]oracle.Point
}

// follow adds a component at the end of each path, and returns the new ends of those that go on.
func (e *Explorer) follow(o *oracle.Oracle, ends, candidates []*candidate) (next []*candidate) {
	w := e.newWave(o, ends)
	if len(w.samples) == 0 {
		return nil
	}
	e.logZ = e.Archive.logIntegral()
	for _, c := range candidates {
		e.cover(c, w.latest)
	}
	for k, component := range w.latest.Components {
		mass, heaviest := e.foundBy(w, k)
		share := vec.Clip(mass, e.Settings.LeastShare, 1)
		e.found.Add(Found{Components: []*proposal.Component{component}, Shares: []float64{share}, Mass: mass})
		next = append(next, e.onward(w, k, mass, heaviest)...)
	}
	slices.SortStableFunc(next, heaviestFirst)
	return next
}

// newWave makes the components, draws from them, and looks at their tips.
func (e *Explorer) newWave(o *oracle.Oracle, ends []*candidate) *wave {
	earlier := proposal.New(e.q.Space, e.found.Components...).Density()
	components, ends := e.componentsAt(o, earlier, ends)
	mixture := proposal.New(e.q.Space, components...)
	w := &wave{
		ends: ends, tips: make([][]oracle.Point, len(components)),
		latest: mixture.Density(), earlier: earlier,
	}
	o.Together(2, func(o *oracle.Oracle, task int) {
		if task == 0 {
			w.samples, w.parents = e.Archive.drawFrom(o, mixture, e.drawsEach(), e.Rand)
		} else {
			w.tips = e.tipsOf(o, components)
		}
	})
	return w
}

// cover adds to a candidate's cover the draws that have been made from some new components.
func (e *Explorer) cover(c *candidate, components *proposal.Density) {
	share := float64(e.drawsEach()*len(components.Components)) / usualProposals
	c.logCover = vec.LogAdd(c.logCover, components.At(c.in(e.q.Space))+math.Log(share))
}

// lacked returns s as a candidate, or nil if the proposal or an earlier component would have
// drawn it nearly as often as the target does.
func (e *Explorer) lacked(s Sample, w *wave) *candidate {
	c := &candidate{Sample: s}
	c.logCover = e.q.At(c.in(e.q.Space))
	e.cover(c, w.earlier)
	if !(s.LogP-e.logZ-c.logCover > math.Log(e.Settings.Lacking)+e.Noise()) {
		return nil
	}
	return c
}

// foundBy returns the share of the mass that was lacking and that component k has found, and the
// one of its draws that is still the least covered.
func (e *Explorer) foundBy(w *wave, k int) (mass float64, heaviest *candidate) {
	for i, s := range w.samples {
		if w.parents[i] != k {
			continue
		}
		c := e.lacked(s, w)
		if c == nil {
			continue
		}
		mass += min(1, math.Exp(s.logMass()-e.logZ))
		e.cover(c, w.latest)
		if heaviest == nil || heaviestFirst(c, heaviest) < 0 {
			heaviest = c
		}
	}
	return mass, heaviest
}

// onward returns the points from which the path of component k goes on. They are its tips, if
// there is mass about them that nothing else covers, or else its heaviest draw.
func (e *Explorer) onward(w *wave, k int, mass float64, heaviest *candidate) (next []*candidate) {
	set, end := e.Settings, w.ends[k]
	barren := 0
	if mass < set.Barren {
		barren = end.barren + 1
	}
	if barren >= set.MostBarren {
		return nil
	}
	understated := math.Pow(set.Understatement, float64(min(len(e.scale), understatedDims)))
	for _, tip := range w.tips[k] {
		c := e.lacked(Sample{Point: tip}, w)
		if c != nil && understated*e.massAbout(tip, w.latest.Components[k]) >= set.WorthFollowing {
			next = append(next, c)
		}
	}
	if next == nil && mass >= set.WorthFollowing {
		next = []*candidate{heaviest}
	}
	for _, c := range next {
		c.stretch, c.barren = end.stretch, barren
	}
	return next
}

// componentsAt returns a component for each of the points at which one can be made, and
// those points.
func (e *Explorer) componentsAt(o *oracle.Oracle, earlier *proposal.Density, points []*candidate) (components []*proposal.Component, at []*candidate) {
	wholes := make([]*proposal.Component, len(points))
	for i, p := range points {
		in := proposal.Natural
		if !e.q.Space.Bounded() || p.stretch > 0 || e.Rand.Float64() < e.Settings.UnconstrainedShare {
			in = proposal.Unconstrained
		}
		// An arm may run in a direction in which the draws are thin, so a component may be as wide as it is far from them.
		wholes[i] = e.whole[in].Stretched(max(1, p.stretch, e.distance(p.Y, in)))
	}
	all := oracle.Apart(o, len(points), func(o *oracle.Oracle, i int) *proposal.Component {
		if e.Noisy() {
			return e.annealedComponent(o, earlier, points[i])
		}
		return e.localComponent(o, wholes[i], points[i].Point)
	})
	for i, c := range all {
		if c != nil {
			components = append(components, c)
			at = append(at, points[i])
		}
	}
	return components, at
}

// distance returns how many times further y is from the centre of the draws than they are.
func (e *Explorer) distance(y []float64, in proposal.Parameterisation) float64 {
	offset := make([]float64, len(y))
	e.q.Space.To(in, offset, y)
	e.q.Space.Periods.Offset(offset, offset, e.whole[in].Loc)
	return math.Sqrt(e.whole[in].Whiten(offset) / float64(len(y)))
}

// drawFrom makes so many draws from each component of m, and adds them to the archive. It
// returns their samples and the component of each.
func (a *Archive) drawFrom(o *oracle.Oracle, m *proposal.Mixture, each int, rng *rand.Rand) (samples []Sample, parents []int) {
	var ys [][]float64
	for k, c := range m.Components {
		q := proposal.New(m.Space, c).Density()
		for range each {
			y := make([]float64, m.Space.Dim())
			if q.Draw(y, rng) {
				ys = append(ys, y)
				parents = append(parents, k)
			}
		}
	}
	return a.Add(m, each*len(m.Components), o.Points(ys)), parents
}
