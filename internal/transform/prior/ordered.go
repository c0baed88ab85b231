package prior

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// Each prior is tabulated at so many normal scores, out to furthestScore on both sides.
	// That gives its CDF to about four digits, and down to 1e-12.
	knots, furthestScore = 1025, 7.0
	// The chance of the order must change by less than tailTolerance, in logs, when the
	// priors end at trustedScore. Otherwise it rests on tails that quantiles do not resolve.
	trustedScore, tailTolerance = 6.5, 0.005
	// mostCells bounds the grid that all the priors share, for the sake of time and memory.
	mostCells = 1 << 14
	// mostInCell is the most parameters that are reckoned with in one cell. More have a chance
	// of about one in a billion, even in the largest block.
	mostInCell = 10
	// orderedDraws is how many draws give the quantiles under the order. It reaches
	// the thousandth part of the tails, as a search's own draws do.
	orderedDraws = 2000
)

var errOrder = errors.New("leave the order next to no chance; see whether they are listed from the least to the greatest")

// Member is one parameter's part in the prior of an ordered block.
type Member struct {
	*Cut
	logShare float64   // its part of the log chance of the order
	draws    []float64 // under the order, sorted
	order    *order    // of the whole block
}

// LogProb implements Factor.
func (m *Member) LogProb(x float64) float64 { return m.Cut.LogProb(x) - m.logShare }

// Quantile returns that of the parameter under the order.
func (m *Member) Quantile(p float64) float64 {
	return interpolate(m.draws, p*float64(len(m.draws)-1))
}

// Centre returns the median under the order.
func (m *Member) Centre() float64 { return m.Quantile(0.5) }

// NewOrdered cuts independent priors to the order, and normalises them again. It narrows the
// block's bounds to match. Its errors complete a sentence about the priors.
func NewOrdered(cuts []*Cut, block []transform.Bound) ([]*Member, error) {
	var tables [][]float64
	for _, c := range cuts {
		tables = append(tables, tabulate(c))
	}
	whole := newOrder(tables, furthestScore)
	logChance := whole.logChance()
	fromTails := logChance - newOrder(tables, trustedScore).logChance()
	if !transform.Tighten(block) || !(math.Abs(fromTails) < tailTolerance) {
		return nil, errOrder
	}

	values := whole.sample(block)
	if len(values[0]) < orderedDraws/2 {
		return nil, errors.New("put the parameters so close together that floating point cannot keep them in order")
	}
	var members []*Member
	for k, c := range cuts {
		slices.Sort(values[k])
		members = append(members, &Member{c, logChance / float64(len(cuts)), values[k], whole})
	}
	return members, nil
}

// tabulate returns a prior's quantiles at evenly spaced normal scores.
func tabulate(c *Cut) []float64 {
	table := floats.Span(make([]float64, knots), -furthestScore, furthestScore)
	for i, score := range table {
		table[i] = c.Quantile(distuv.UnitNormal.CDF(score))
	}
	// Quantiles are seldom right far out, so they are made to rise from the median outwards.
	for i := knots / 2; i < knots-1; i++ {
		table[i+1] = max(table[i+1], table[i])
		table[knots-2-i] = min(table[knots-2-i], table[knots-1-i])
	}
	return table
}

// tabulatedCDF returns the mass below x, of a prior that is taken to end at the score limit.
func tabulatedCDF(table []float64, x, limit float64) float64 {
	at := invert(table, x)
	if x >= table[knots-1] {
		at = knots - 1
	}
	score := furthestScore * (2*at/(knots-1) - 1)
	return distuv.UnitNormal.CDF(vec.Clip(score, -limit, limit))
}

// order holds, for independent parameters, the chances that they are in order.
type order struct {
	grid []float64
	// chances[k][i] is the chance that the first k parameters are in order and below grid[i].
	chances [][]float64
}

// newOrder integrates over one parameter after another. Within a cell of the grid all priors are
// taken to have one shape, so any r parameters in it are in order with the chance 1/r!. That
// is exact if the priors are equal.
func newOrder(tables [][]float64, limit float64) *order {
	all := slices.Concat(tables...)
	slices.Sort(all)
	all = slices.Compact(all)
	o := &order{grid: slices.Compact(append(vec.Thin(all, mostCells), all[len(all)-1]))}
	o.chances = [][]float64{slices.Repeat([]float64{1}, len(o.grid))}
	var masses [][]float64
	for k, table := range tables {
		masses = append(masses, o.cellMasses(table, limit))
		chance := make([]float64, len(o.grid))
		for i := range len(o.grid) - 1 {
			chance[i+1] = chance[i]
			inCell := 1.0
			for r := 1; r <= min(k+1, mostInCell); r++ {
				inCell *= masses[k+1-r][i] / float64(r)
				chance[i+1] += o.chances[k+1-r][i] * inCell
			}
		}
		o.chances = append(o.chances, chance)
	}
	return o
}

// cellMasses returns a prior's mass in each cell of the grid.
func (o *order) cellMasses(table []float64, limit float64) []float64 {
	masses := make([]float64, len(o.grid)-1)
	below := distuv.UnitNormal.CDF(-limit)
	for i, x := range o.grid[1:] {
		next := tabulatedCDF(table, x, limit)
		masses[i] = next - below
		below = next
	}
	return masses
}

func (o *order) logChance() float64 { return math.Log(o.chances[len(o.chances)-1][len(o.grid)-1]) }

// draw sets x to a draw under the order, from its greatest parameter down.
func (o *order) draw(x []float64, rng *rand.Rand) {
	at := float64(len(o.grid) - 1)
	for k := len(x) - 1; k >= 0; k-- {
		chance := o.chances[k+1]
		at = invert(chance, rng.Float64()*interpolate(chance, at))
		x[k] = interpolate(o.grid, at)
	}
}

// PutInOrder makes y, whose coordinates were drawn one by one, a point that is in order. A block that
// has priors is drawn again as a whole, since the order makes its members depend on each other.
func (s Set) PutInOrder(y []float64, space *transform.Map, rng *rand.Rand) {
	space.PutInOrder(y, func(first int, x []float64) {
		if s == nil {
			return
		}
		if member, ok := s[first].(*Member); ok {
			member.order.draw(x, rng)
		}
	})
}

// sample returns draws under the order, by parameter. They only guide the search, so every run
// may have the same ones.
func (o *order) sample(block []transform.Bound) [][]float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	values := make([][]float64, len(block))
	x := make([]float64, len(block))
	for range orderedDraws {
		o.draw(x, rng)
		if transform.Outside(block, x) >= 0 {
			continue
		}
		for k, v := range x {
			values[k] = append(values[k], v)
		}
	}
	return values
}
