package warmup

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// Lesson is what a window taught.
type Lesson struct {
	// Strays marks the chains that sat where there is no mass.
	Strays []bool
	// Draws are those of the other chains, and are worth ESS independent ones.
	Draws []stage.Point
	ESS   float64
	// Climbing is whether the log density was still rising.
	Climbing bool

	trial         bool // whether the plan was frozen
	window        *window
	evidence      *evidence
	before, after float64 // the misfit of the old map and of the new
}

// Learn ends a window, given each chain's log and the tallies of all chains. It
// returns a new Tuner with new maps, on which Next must be called.
func (t Tuner) Learn(logs []*Log, tallies []move.Tally, rng *rand.Rand) (*Tuner, *Lesson) {
	stray := strays(logs)
	ignored := slices.Clone(stray)
	if t.linesOnly() && !slices.Contains(stray, true) {
		// Ensemble moves need a loner's draws to bring it in. Lines cannot, and a
		// fit that spanned the gap would only suit nobody.
		if c := loner(logs); c >= 0 {
			ignored[c] = true
		}
	}
	w := pool(logs, ignored, t.Plan.Periods)
	l := &Lesson{Strays: stray, Draws: stage.Points(w.Draws, w.LogP), ESS: w.ESS, Climbing: w.climbing, trial: t.Frozen(), window: w, evidence: t.weigh(w, logs, ignored, tallies)}

	plan, old := *t.Plan, t.Plan.Linear
	plan.Moves = slices.Clone(plan.Moves)
	t.Plan, t.Knots, t.MovesPerDraw, t.Cut = &plan, make([]Knots, len(t.Knots)), 0, false
	l.before, l.after = t.refit(w, rng)
	t.adaptSpacings(logs, tallies, old)
	if t.linesOnly() || tallies[fresh].Moved < tallies[fresh].Count*2/3 {
		l.before = max(l.before, exact) // Only fresh points that succeed show that a fit is exact beyond the draws.
	}
	for j := range t.Knots {
		t.Knots[j] = knotsOf(column(w.Draws, j))
	}
	return &t, l
}

// Next plans another window, or freezes the plan. lacking is the share of the
// mass that the reference was just found to lack.
func (t *Tuner) Next(l *Lesson, lacking float64, next int64, goal Goal) {
	e := l.evidence
	spend := favourHubs(hedge(e.bestSpend(), l.after), t.Plan)
	if !l.Climbing && !l.trial {
		t.Size *= growth
	} else {
		t.Size *= 1.1 // Short windows follow a moving target better, but must not go on for ever.
	}
	// A trial teaches as much as a window, so after one the next is tried at once.
	settled := l.trial && !l.Climbing && lacking <= tolerable || t.settled(l.window, l.before, l.after, lacking, e.price(spend), goal)
	if settled || !t.planWindow(e, spend, next, goal) {
		if goal.Evidence {
			t.favourFresh(spend)
		}
		shares := e.shares(spend)
		t.freeze(shares, e.tau(shares))
		t.Cut = !settled
	}
}

// adaptSpacings corrects the spacings by how often moves succeeded under the old map.
func (t *Tuner) adaptSpacings(logs []*Log, tallies []move.Tally, old *transport.Linear) {
	scale := slices.Clone(t.Plan.AxisScale)
	for j := range scale {
		var moved, tries float64
		for _, l := range logs {
			moved, tries = moved+l.Moved[j], tries+l.Tries[j]
		}
		wanted := scale[j] * rescale(moved, tries, 0.42)
		// As far as the new map has made the same correction, it is not made twice.
		same := wanted * old.Diag[j] / t.Plan.Linear.Diag[j]
		scale[j] = vec.Clip(vec.Clip(1, min(wanted, same), max(wanted, same)), 0.01, 2)
	}
	if t.Plan.AxisScale = scale; !t.linesOnly() {
		// The misfits of a block's coordinates add up, and its acceptance is 2Φ(-√(misfit/2)).
		m, tally := &t.Plan.Moves[blockArc], tallies[blockArc]
		rate := (float64(tally.Moved) + 1.6) / (float64(tally.Count) + 4)
		factor := math.Pow(mathext.NormalQuantile(0.2)/mathext.NormalQuantile(rate/2), 2)
		m.Axes = min(max(1, int(0.5+float64(m.Axes)*vec.Clip(factor, 0.3, 3))), (len(scale)+1)/2)
	}
	for _, k := range []int{mappedLine, shortArc} {
		if k < len(tallies) {
			m, most := &t.Plan.Moves[k], 2.5
			if m.Kind == move.Arc {
				most = 1
			}
			m.Spacing = vec.Clip(m.Spacing*math.Sqrt(rescale(float64(tallies[k].Moved), float64(tallies[k].Count), 0.3)), 0.01, most)
		}
	}
}

// settled reports whether more warm-up would cost more than it saves, given the
// misfit before and after the last fit and the predicted price of an effective
// draw.
func (t *Tuner) settled(w *window, before, after, lacking, price float64, goal Goal) bool {
	d := float64(len(t.Knots))
	enough := 50 + 10*d // effective draws for a usable fit, which has two windows
	if d > transport.DenseLimit || t.linesOnly() {
		enough = 50 + 2*min(d, 200)
	}
	enough = min(enough, max(100, goal.ESS/4)) // A window must not outdo the run itself.
	spent, sampling := float64(goal.Spent), min(float64(goal.Budget-goal.Spent), goal.ESS*price)
	switch {
	case w.escaped: // No fit can follow, and sampling will say which parameter it is.
		return true
	case w.climbing || lacking > tolerable:
		return false
	case before < exact && w.leastESS > 20:
		return true
	case w.ESS < enough/2 || w.leastESS < enough/4:
		return false
	}
	improving := before-after > 0.05+0.15*after
	// The longer the run, the more a better fit is worth, but noise in a fit
	// falls as fast as warm-up grows, so the best length goes as a square root.
	worth := math.Sqrt(sampling * price * 3 * enough)
	return spent > worth && !improving || spent > 3*worth
}
