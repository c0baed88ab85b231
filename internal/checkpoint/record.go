// Package checkpoint is the stored form of a run: its schema, its migrations
// and its files. docs/checkpoints.md gives the format.
//
// A checkpoint has two parts. The Record is what the user owns, and every later
// release opens it. The working state is opaque here, and is of use only to a
// release that knows its version.
package checkpoint

import (
	"slices"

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

// Record describes a run and its results. With the draws it is all that Load needs.
type Record struct {
	Model  Model   `json:"model"`
	Chains []Chain `json:"chains"`
	// Probes are points of known log density, by which a changed density is told.
	Probes []Point `json:"probes"`

	Evals  int64    `json:"evals"`
	NaNs   int64    `json:"nans"`
	NaNAt  Vector   `json:"nan_at"`
	Noise  Number   `json:"noise"`
	Values Values   `json:"values"`
	Nanos  [2]int64 `json:"nanoseconds"` // in warm-up and in sampling

	WantESS  Number  `json:"want_ess"` // 0 if the run had no such limit
	Finished bool    `json:"finished"`
	Tuning   *Tuning `json:"tuning"` // nil until warm-up has ended

	// Cut is not nil if a limit cut warm-up short, so that a higher one replaces the draws.
	Cut      *Cut      `json:"cut"`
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
}

// Bound is the range of one parameter. Its Kind is that of package bounds.
type Bound struct {
	Kind int    `json:"kind"`
	Lo   Number `json:"lo"`
	Hi   Number `json:"hi"`
}

// Chain is how far one chain has got.
type Chain struct {
	At    Vector `json:"at"` // empty until it has a start
	Draws int64  `json:"draws"`
}

// Point is a point in the user's coordinates and the log density there.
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

// Cut is the limits under which a warm-up fell short.
type Cut struct {
	Budget int64 `json:"budget"`
	Search int64 `json:"search"`
}

// Doubt is a reason to doubt the draws that they cannot show by themselves.
type Doubt struct {
	Kind   string `json:"kind"`
	At     Vector `json:"at"` // a point that it is about, or empty
	Params []int  `json:"params"`
	Share  Number `json:"share"` // of the mass
	Evals  int64  `json:"evals"`
}

// The kinds of Doubt.
const (
	MissedMass = "missed mass"       // the chains left out Share of the mass, about At
	Unaudited  = "unaudited"         // the run ended before it looked for such mass
	Unfinished = "unfinished search" // peaks were still turning up after Evals evaluations
	Unsearched = "unsearched"        // the chains settled apart, and a search was forbidden
	NaNWall    = "nan wall"          // the density is NaN right beside the draws, as at At
	TooNoisy   = "too noisy"         // the run gave up because of the noise
	Spreading  = "spreading"         // Params were still reaching new orders of magnitude
	Rangeless  = "rangeless"         // they settled far apart, and a search had no range to cover
)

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

// Tuning describes the frozen sampler, as nurs.Tuning does.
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

// Tally is what one move did in one chain.
type Tally struct {
	Count     int64    `json:"count"`
	Evals     int64    `json:"evals"`
	Moved     int64    `json:"moved"`
	Doublings int64    `json:"doublings"`
	Stops     [3]int64 `json:"stops"` // by the No-Underrun rule, a sub-orbit and the limit on doublings
}

// Width returns the number of values in the row of a draw.
func (m *Model) Width() int { return len(m.Names) + len(m.Derived) + len(m.Outputs) + draws.ExtraCols }

// Ranges returns the bounds in their working form.
func (m *Model) Ranges() []transform.Bound {
	ranges := make([]transform.Bound, len(m.Bounds))
	for j, b := range m.Bounds {
		ranges[j] = transform.Bound{Kind: transform.Kind(b.Kind), Lo: float64(b.Lo), Hi: float64(b.Hi)}
	}
	return ranges
}

// valid reports whether a result or a run can be built on r. A checksum guards
// against accidents; this guards against a record that no run wrote.
func (r *Record) valid() bool {
	m, d := &r.Model, len(r.Model.Names)
	inside := func(x Vector) bool { return len(x) == d && m.holds(x) }
	ok := m.valid() && len(r.Chains) == m.Chains && r.Evals >= 0 && r.Evals < 1<<50 && (len(r.NaNAt) == 0 || len(r.NaNAt) == d)
	for _, c := range r.Chains {
		ok = ok && (len(c.At) == 0 || inside(c.At)) && len(c.At) == len(r.Chains[0].At)
	}
	for _, p := range r.Probes {
		ok = ok && inside(p.X)
	}
	for _, doubt := range r.Doubts {
		ok = ok && (len(doubt.At) == 0 || len(doubt.At) == d) && !slices.ContainsFunc(doubt.Params, func(j int) bool { return j < 0 || j >= d })
	}
	for _, mode := range r.Modes {
		ok = ok && len(mode.X) == d
	}
	return ok
}

func (m *Model) valid() bool {
	d, starts := len(m.Names), m.Chains
	if m.Scatter {
		starts = 1
	}
	if d > MaxDim || len(m.Bounds) != d || m.Chains < 1 || m.Chains > MaxChains || len(m.Starts) != starts ||
		m.Thin < 1 || m.Thin > MaxThin || len(m.Derived)+len(m.Outputs) > MaxColumns {
		return false
	}
	ranges := m.Ranges()
	return len(transform.New(ranges, nil).Free()) > 0 &&
		!slices.ContainsFunc(ranges, func(b transform.Bound) bool { return b.Check() != nil }) &&
		!slices.ContainsFunc(m.Starts, func(x Vector) bool { return len(x) != d || !m.holds(x) })
}

func (m *Model) holds(x Vector) bool {
	for j, b := range m.Ranges() {
		if !b.Holds(x[j]) {
			return false
		}
	}
	return true
}
