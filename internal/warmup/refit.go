package warmup

import (
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/frame"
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
	draws, logp := frame.Thin(s.Draws, 600), frame.Thin(s.LogP, 600)
	compare := func(m frame.Map) []frame.Match { return frame.Compare(m, draws, logp) }

	old := compare(p.Linear)
	linear := frame.Best(slices.Concat(old, compare(p.Linear.Refit(s.Draws, s.ESS))), s.ESS)
	if p.Linear = linear.Map.(*frame.Linear); p.Curved != nil {
		old = compare(p.Curved)
	}
	previous := frame.Best(old, s.ESS)
	if t.linesOnly() {
		return previous.Misfit, linear.Misfit
	}

	best := frame.Best([]frame.Match{linear, previous}, s.ESS)
	if best.Misfit > exact {
		matches := append(t.curvedMatches(s, linear.Misfit, compare), best)
		if p.Curved != nil && linear.Misfit > 1 { // A hard target is worth a second opinion.
			if refined := p.Curved.Refine(s.Draws, s.LogP, previous.Reference.Nu, t.effort()); refined != nil {
				matches = append(matches, compare(refined)...)
			}
		}
		best = frame.Best(matches, s.ESS)
	}
	p.Curved, _ = best.Map.(*frame.Curved)
	if p.Curved == nil {
		best = linear
	}
	setReferences(p, best.Reference, best.WithNu, linear.WithNu, best.Misfit)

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
	return previous.Misfit, best.Misfit
}

// curvedMatches fits a curved map to the draws, and then to their log densities.
// The further the target is from linear, the more draws that is worth.
func (t *Tuner) curvedMatches(s Sample, linearMisfit float64, compare func(frame.Map) []frame.Match) (matches []frame.Match) {
	d := len(t.Knots)
	some := frame.Thin(s.Draws, int(min(float64(300+40*d)*frame.Clip(2*linearMisfit, 1, 8), max(1500, t.effort()/float64(20*d)))))
	for _, heavy := range []bool{false, true} {
		curved := frame.FitCurved(some, min(s.ESS, float64(len(some))), t.Graph, heavy)
		if curved == nil {
			continue
		}
		fitted := frame.Best(compare(curved), s.ESS)
		if refined := curved.Refine(s.Draws, s.LogP, fitted.Reference.Nu, t.effort()); refined != nil {
			matches = append(matches, compare(refined)...)
		}
		if matches = append(matches, fitted); frame.Best(matches, s.ESS).Misfit < 0.1 {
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
