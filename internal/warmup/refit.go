package warmup

import (
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// refit fits maps to this window and the last, and keeps whichever of the old
// and the new describes the draws best. It returns the misfit before and after.
func (t *Tuner) refit(w *window, rng *rand.Rand) (before, after float64) {
	s, p := w.Sample, t.Plan
	if !w.climbing {
		s = Sample{unwrap(slices.Concat(t.Last.Draws, s.Draws), p.Periods), slices.Concat(t.Last.LogP, s.LogP), t.Last.ESS + s.ESS}
	}
	if t.Last = w.Sample; w.climbing {
		t.Last = Sample{}
	}
	draws, logp := vec.Thin(s.Draws, 600), vec.Thin(s.LogP, 600)
	compare := func(m transport.Map) []transport.Match { return transport.Compare(m, draws, logp) }

	old := compare(p.Linear)
	linear := transport.Defaults().Best(slices.Concat(old, compare(p.Linear.Refit(s.Draws, s.ESS))), s.ESS)
	if p.Linear = linear.Map.(*transport.Linear); p.Curved != nil {
		old = compare(p.Curved)
	}
	previous := transport.Defaults().Best(old, s.ESS)
	if t.linesOnly() {
		return previous.LogWeightVar, linear.LogWeightVar
	}

	best := transport.Defaults().Best([]transport.Match{linear, previous}, s.ESS)
	if best.LogWeightVar > exact {
		matches := append(t.curvedMatches(s, linear.LogWeightVar, compare), best)
		if p.Curved != nil && linear.LogWeightVar > 1 { // A hard target is worth a second opinion.
			if refined := transport.Defaults().Refine(p.Curved, s.Draws, s.LogP, previous.Base.Nu, t.effort()); refined != nil {
				matches = append(matches, compare(refined)...)
			}
		}
		best = transport.Defaults().Best(matches, s.ESS)
	}
	p.Curved, _ = best.Map.(*transport.Curved)
	if p.Curved == nil {
		best = linear
	}
	setReferences(p, best.Base, best.WithNu, linear.WithNu, best.LogWeightVar)

	// Half of the archive is renewed, so that a mode which the chains have
	// left for a while is not forgotten at once.
	archive := make([][]float64, archiveSize)
	for i := range archive {
		from := w.Draws
		if i%2 == 0 && !w.climbing {
			from = p.Archive
		}
		archive[i] = from[rng.IntN(len(from))]
	}
	p.Archive = archive
	return previous.LogWeightVar, best.LogWeightVar
}

// curvedMatches fits a curved map to the draws, and then to their log densities.
// The further the target is from linear, the more draws that is worth.
func (t *Tuner) curvedMatches(s Sample, linearMisfit float64, compare func(transport.Map) []transport.Match) (matches []transport.Match) {
	d := len(t.Knots)
	some := vec.Thin(s.Draws, int(min(float64(300+40*d)*vec.Clip(2*linearMisfit, 1, 8), max(1500, t.effort()/float64(20*d)))))
	for _, heavy := range []bool{false, true} {
		curved := transport.Defaults().FitCurved(some, min(s.ESS, float64(len(some))), t.Graph, heavy)
		if curved == nil {
			continue
		}
		fitted := transport.Defaults().Best(compare(curved), s.ESS)
		if refined := transport.Defaults().Refine(curved, s.Draws, s.LogP, fitted.Base.Nu, t.effort()); refined != nil {
			matches = append(matches, compare(refined)...)
		}
		if matches = append(matches, fitted); transport.Defaults().Best(matches, s.ESS).LogWeightVar < 0.1 {
			break
		}
	}
	return matches
}

// effort bounds the arithmetic of a fit, so that it keeps in step with the window's
// evaluations and within memory.
func (t *Tuner) effort() float64 { return min(2e7, 6e6+200*t.Size) }

// exact is a misfit so small that no better fit would pay.
const exact = 0.02
