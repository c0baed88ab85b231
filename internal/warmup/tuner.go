// Package warmup turns what chains see during warm-up into the plan that they
// follow afterwards.
//
// Chains first scout along the coordinates, adapting each spacing. They then run
// in windows that grow. After each window the Tuner fits maps to the draws of
// all chains, measures what each move achieved for its evaluations, and either
// plans another window or freezes the plan.
package warmup

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/proposal/transport"
)

const (
	growth      = 1.35 // of a window over the last
	tolerable   = 0.02 // share of the mass that the reference may just have lacked, at the end of warm-up
	leastFresh  = 0.5
	leastMoves  = 12  // of a chain in a window
	explore     = 0.3 // share of a window's evaluations that is spread over all moves
	archiveSize = 400
)

// Goal is what the run is for, which decides how much warm-up is worth.
type Goal struct {
	Spent, Budget int64   // evaluations made so far, and allowed in all
	ESS           float64 // effective draws wanted
	Evidence      bool    // whether the evidence is wanted too, which takes fresh points
}

// Room returns the evaluations that windows may yet take. Warm-up has 40% of the
// budget, of which they leave an eighth for the audit.
func (g Goal) Room() int64 { return g.Budget*35/100 - g.Spent }

// Tuner is the state of warm-up between windows.
type Tuner struct {
	Plan   *move.Plan
	Graph  transport.Graph
	Chains int
	Moves  int64 // that each chain makes in the current window
	Stride int64 // moves between the draws that are logged
	Knots  []Knots
	Size   float64 // evaluations meant for the current window; 0 while scouting
	Last   Sample  // the window before

	// MovesPerDraw is 0 until Plan is frozen.
	MovesPerDraw int64
	// Tau is then the predicted number of moves for an effective draw.
	Tau float64
	// Cut is whether the budget ended the windows before they were done.
	Cut bool
}

// Scout returns a Tuner whose first stage is sweeps of the coordinates about centre.
func Scout(centre, periods []float64, chains int, goal Goal) *Tuner {
	d := len(centre)
	ones := slices.Repeat([]float64{1}, d)
	t := &Tuner{Chains: chains, Stride: 1, Plan: &move.Plan{
		Linear: transport.Diagonal(centre, ones), AxisScale: ones, Periods: periods,
		Moves: []move.Move{{Kind: move.Line, Share: 1, Spacing: 1, Jitter: 0.3, Doublings: 2}},
	}}
	const sweeps = 16 // shared among the chains
	t.Moves = t.Plan.Afford(0, int64((sweeps*d+chains-1)/chains), (goal.Budget-goal.Spent)/10/int64(chains))
	return t
}

// Scouting reports whether t is in its first stage.
func (t *Tuner) Scouting() bool { return t.Size == 0 }

func (t *Tuner) linesOnly() bool { return len(t.Plan.Moves) < menuSize }

// Frozen reports whether warm-up is over.
func (t *Tuner) Frozen() bool { return t.MovesPerDraw > 0 }

// Scales returns rough standard deviations from the logs of scouting.
func (t *Tuner) Scales(logs []*Log) []float64 {
	scale := make([]float64, len(logs[0].AxisScale))
	for j := range scale {
		for _, l := range logs {
			scale[j] += math.Log(l.AxisScale[j]) / float64(len(logs))
		}
		if scale[j] = math.Exp(scale[j]) / 1.5; t.Plan.Periods != nil && t.Plan.Periods[j] > 0 {
			scale[j] = min(scale[j], t.Plan.Periods[j]/3)
		}
	}
	return scale
}

// Begin ends scouting. It plans the first window for chains at the given
// positions, with first as the map, from move number next on. Without a reference
// there are only lines.
func (t *Tuner) Begin(first *transport.Linear, positions [][]float64, reference *mixture.Mixture, next int64, goal Goal) {
	d, linesOnly := len(first.Loc), reference == nil
	t.Plan = &move.Plan{Linear: first, Mixture: reference, AxisScale: t.Plan.AxisScale, Periods: t.Plan.Periods, Moves: menu(d, linesOnly)}
	if !linesOnly {
		t.Plan.Archive = positions
	}
	unit := func(nu float64) transport.StudentT { return transport.StudentT{Nu: nu, Scale: 1} }
	setReferences(t.Plan, unit(max(300, float64(d))), unit, unit, 1)
	t.Knots = make([]Knots, d)
	for j := range d {
		t.Knots[j] = gaussianKnots(first.Loc[j], first.SD(j))
	}
	e := new(evidence)
	for _, m := range t.Plan.Moves {
		e.cost = append(e.cost, float64(m.MostEvals()))
	}
	spend := make([]float64, len(e.cost))
	if spend[plainLine] = 1; !linesOnly {
		spend[plainLine], spend[fresh] = 0.4, 0.6
	}
	if t.Size = float64(300 + 40*d); !linesOnly {
		t.Size += float64(20 * d * len(reference.Blobs))
	}
	if !t.planWindow(e, spend, next, goal) {
		t.freeze(e.shares(spend), max(1, float64(d)/25))
		t.Cut = true
	}
}

// planWindow sets the shares and the length of the next window, and reports
// whether the budget has room for one.
func (t *Tuner) planWindow(e *evidence, spend []float64, next int64, goal Goal) bool {
	trial := floats.ScaleTo(make([]float64, len(spend)), 1-explore, spend)
	floats.AddConst(explore/float64(len(trial)), trial)
	t.favourFresh(trial) // The reference learns from them.
	shares := e.shares(trial)
	t.setShares(shares)

	chains := float64(t.Chains)
	want := max(leastMoves, int64(t.Size/floats.Dot(shares, e.cost)/chains))
	t.Moves = t.Plan.Afford(next, want, goal.Room()/int64(t.Chains))
	t.Stride = max(1, min(t.Moves/leastMoves, int64(math.Ceil(float64(t.Moves)*chains/float64(t.drawsKept())))))
	return t.Moves >= max(leastMoves, want/3)
}

// drawsKept returns about how many of a window's draws are logged.
func (t *Tuner) drawsKept() int {
	if d := len(t.Knots); d <= transport.DenseLimit {
		return 2000 + 40*min(d, 100)
	}
	return 2000
}

func (t *Tuner) setShares(shares []float64) {
	for k, share := range shares {
		t.Plan.Moves[k].Share = share
	}
}

// freeze ends warm-up. Draws are kept often enough that skipping the states
// between them loses about 2% of the information.
func (t *Tuner) freeze(shares []float64, tau float64) {
	t.setShares(shares)
	t.Tau = min(tau, float64(100+20*len(t.Knots)))
	t.MovesPerDraw = max(1, int64(t.Tau/4))
	t.Moves, t.Stride = 0, t.MovesPerDraw
}

// Valid reports whether t is a usable state for the given size of problem.
func (t *Tuner) Valid(d, chains int) bool {
	if t.Plan == nil || !t.Plan.Valid(d) || t.Chains != chains || t.Stride < 1 || t.Moves < 0 ||
		t.MovesPerDraw < 0 || t.MovesPerDraw > int64(100+20*d) {
		return false
	}
	n := len(t.Plan.Moves)
	return t.Scouting() || len(t.Knots) == d && (t.Frozen() || t.Moves >= t.Stride) &&
		(n == ensembleJump+1 || n == menuSize && len(t.Plan.Archive) > 0) &&
		allOfLength(t.Last.Draws, d) && len(t.Last.Draws) == len(t.Last.LogP)
}

// favourFresh gives fresh points at least half of the spending, where they can be of use.
func (t *Tuner) favourFresh(spend []float64) {
	if len(spend) == menuSize && len(t.Knots) <= mixture.MaxDim && spend[fresh] < leastFresh {
		floats.Scale((1-leastFresh)/(1-spend[fresh]), spend)
		spend[fresh] = leastFresh
	}
}
