// Package checkpoint is the stored form of a run: its schema, its migrations
// and its files. docs/checkpoints.md gives the format.
//
// A checkpoint has two parts. The Record is what the user owns, and every later
// release opens it. The working state is opaque here, and is of use only to a
// release that knows its version.
package checkpoint

import (
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

// Limits on a Model.
const (
	MaxDim     = 10_000
	MaxChains  = 1024
	MaxThin    = 1_000_000
	MaxColumns = 100_000 // derived quantities and outputs together
)

// Record describes a run and its results. With the draws it is all that Load needs. In its JSON, a number
// that is not finite is the string "NaN", "+Inf" or "-Inf", and names have the escapes of a Go string.
type Record struct {
	Model  Model   `json:"model"`
	Chains []Chain `json:"chains"`
	// Probes are points of known log density, by which a changed density is told.
	Probes []Point `json:"probes"`

	Evals int64  `json:"evals"`
	NaNs  int64  `json:"nans"`
	NaNAt Vector `json:"nan_at"`
	// NaNs counts all failed evaluations. NaNCause is the error at NaNAt, if it was one.
	NaNCause Text     `json:"nan_cause,omitzero"`
	Noise    Number   `json:"noise"`
	Values   Values   `json:"values"`
	Nanos    [2]int64 `json:"nanoseconds"` // in warm-up and in sampling

	WantESS  Number  `json:"want_ess"` // 0 if the run had no such limit
	Finished bool    `json:"finished"`
	Failed   bool    `json:"failed"` // whether the caller's code ended the run
	Tuning   *Tuning `json:"tuning"` // nil until draws have been released

	// Cut is not nil if the released draws are unsound or unchecked, so that the next replace them.
	Cut      *Cut      `json:"cut"`
	Checks   []Check   `json:"checks"` // nil if the release that made the draws recorded none
	Doubts   []Doubt   `json:"doubts"`
	Modes    []Mode    `json:"modes"`
	Evidence *Evidence `json:"evidence"`
}

// Model is everything besides the density that a resumed run must share with
// the run that it continues.
type Model struct {
	Names   []Text   `json:"names"`
	Bounds  []Bound  `json:"bounds"`
	Starts  []Vector `json:"starts"` // one, to scatter about, or one a chain
	Scatter bool     `json:"scatter"`
	// Startless is whether there was no start, so that Starts holds a stand-in.
	Startless bool   `json:"startless"`
	Priors    bool   `json:"priors"`
	Chains    int    `json:"chains"`
	Seed      uint64 `json:"seed,string"`
	LinesOnly bool   `json:"lines_only"`
	Thin      int    `json:"thin"`
	Derived   []Text `json:"derived"`
	Outputs   []Text `json:"outputs"`
	// Stochastic is whether the log density is that of an unbiased estimate.
	Stochastic bool `json:"stochastic,omitzero"`
	// Search is nil if the release that began the run did not record it.
	Search *Search `json:"search,omitzero"`
}

// Bound is the range of one parameter. Its Kind is that of package transform:
// 0 none, 1 above, 2 below, 3 between, 4 periodic, 5 fixed, 6 integers.
type Bound struct {
	Kind  int    `json:"kind"`
	Lo    Number `json:"lo"`
	Hi    Number `json:"hi"`
	Block Block  `json:"block,omitzero"`
}

// Block is a stored transform.Block. Its Kind is 1 for an order, 2 for a simplex and 3 for a prior transform.
type Block struct {
	Kind  transform.BlockKind `json:"kind"`
	Index int                 `json:"index"`
	Size  int                 `json:"size"`
}

// BoundOf returns a bound in its stored form.
func BoundOf(b transform.Bound) Bound {
	return Bound{Kind: int(b.Kind), Lo: Number(b.Lo), Hi: Number(b.Hi), Block: Block(b.Block)}
}

// Chain is how far one chain has got.
type Chain struct {
	At    Vector `json:"at"` // empty until it has a start
	Draws int64  `json:"draws"`
}

// Point is a point in the user's coordinates, with any latent columns, and the log density there.
type Point struct {
	X       Vector `json:"x"`
	LogProb Number `json:"log_prob"`
}

// Values sums up the finite values that the target has given.
type Values struct {
	Last   Number `json:"last"`
	Varied bool   `json:"varied"` // whether there were several
	Fine   bool   `json:"fine"`   // whether any needs more than a float32
}

// Cut marks draws that are to be replaced. Any keys in it are ignored.
type Cut struct{}

// Search is what a run's search was asked to do, besides begin from its starts.
type Search struct {
	Evals int64    `json:"evals"` // as Options.SearchEvals
	Modes []Vector `json:"modes"` // of an earlier fit
}

// Doubt is a stored verdict.Finding: a reason to doubt the draws that they cannot show by themselves.
type Doubt struct {
	Kind   string `json:"kind"`
	At     Vector `json:"at"` // a point that it is about, or empty
	Params []int  `json:"params"`
	Value  Number `json:"share"`
	Evals  int64  `json:"evals"`
}

// Check is a stored verdict.Check.
type Check struct {
	Name      string `json:"name"`
	Status    string `json:"status"`
	Draws     int64  `json:"draws"`
	Rangeless []int  `json:"rangeless"`
}

// Mode is a peak and its share of the mass.
type Mode struct {
	Point
	Weight Number `json:"weight"`
}

// Evidence is the log of the density's integral, and its error.
type Evidence struct {
	Log  Number `json:"log"`
	MCSE Number `json:"mcse"`
}

// Tuning describes the last epoch's kernel, as nurs.Tuning does.
type Tuning struct {
	WarmupEvals  int64  `json:"warmup_evals"`
	MovesPerDraw int    `json:"moves_per_draw"`
	Scales       Vector `json:"scales"`
	Curved       bool   `json:"curved"`
	Moves        []Move `json:"moves"`
}

// Move is as nurs.Move.
type Move struct {
	Kind         string  `json:"kind"`
	Share        Number  `json:"share"`
	Spacing      Number  `json:"spacing"`
	Threshold    Number  `json:"threshold"`
	MaxDoublings int     `json:"max_doublings"`
	Nu           Number  `json:"nu"`
	Stats        []Tally `json:"stats"` // by chain
}

// stopReasons is the number of reasons for which an orbit can stop.
const stopReasons = 3

// Tally is what one move did in one chain.
type Tally struct {
	Count     int64              `json:"count"`
	Evals     int64              `json:"evals"`
	Moved     int64              `json:"moved"`
	Doublings int64              `json:"doublings"`
	Stops     [stopReasons]int64 `json:"stops"` // by the No-Underrun rule, a sub-orbit and the limit on doublings
}

// Width returns the number of values in the row of a draw.
func (m *Model) Width() int { return m.PointLen() + len(m.Derived) + len(m.Outputs) + draws.ExtraCols }

// PointLen returns the number of values in a point: the parameters, and any latent columns.
func (m *Model) PointLen() int { return len(m.Names) + transform.PointLen(m.Ranges()) - len(m.Bounds) }

// Transformed reports whether the run has a prior transform.
func (m *Model) Transformed() bool { return m.Bounds[0].Block.Kind == transform.Cube }

// Ranges returns the bounds in their working form.
func (m *Model) Ranges() []transform.Bound {
	ranges := make([]transform.Bound, len(m.Bounds))
	for j, b := range m.Bounds {
		ranges[j] = transform.Bound{Kind: transform.Kind(b.Kind), Lo: float64(b.Lo), Hi: float64(b.Hi), Block: transform.Block(b.Block)}
	}
	return ranges
}
