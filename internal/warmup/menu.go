package warmup

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// The moves on offer, by their index in a plan. With LinesOnly a wide line takes
// the place of ensembleJump, and the menu ends there.
const (
	plainLine = iota
	fineLine
	ensembleJump
	mappedLine
	fresh
	shortArc
	blockArc
	ray
	menuSize
)

// FreshMove is the index of the move that draws from the reference.
const FreshMove = fresh

// floors are the least shares of evaluations. They are the net for whatever
// warm-up did not see: a narrow neck, a long tail, another mode.
var floors = [menuSize]float64{plainLine: 0.015, fineLine: 0.015, ensembleJump: 0.015, fresh: 0.02, ray: 0.01}

// menu returns the moves for d dimensions, without shares or references.
//
// A two-point orbit mixes the mean of a Gaussian coordinate best at a spacing of
// 2.3 standard deviations, but then only flips its sign. The tails need less,
// and a spacing that varies.
func menu(d int, linesOnly bool) []move.Move {
	moves := []move.Move{
		plainLine:    {Kind: move.Line, Spacing: 1.6, Jitter: 0.6, Doublings: 1},
		fineLine:     {Kind: move.Line, Spacing: 0.25, Jitter: 1.5, Doublings: 3, Shift: true},
		ensembleJump: {Kind: move.Ensemble, Spacing: 1, Jitter: 0.01, Doublings: 1},
		mappedLine:   {Kind: move.MappedLine, Spacing: 1.6, Jitter: 0.6, Doublings: 1},
		fresh:        {Kind: move.Fresh, Spacing: 1, Doublings: 1},
		shortArc:     {Kind: move.Arc, Spacing: 0.7, Jitter: 0.3, Doublings: 1, Axes: d},
		blockArc:     {Kind: move.Arc, Spacing: math.Pi / 2, Doublings: 1, Axes: min(8, (d+3)/4)},
		ray:          {Kind: move.Ray, Spacing: 1 / math.Sqrt(float64(d)), Jitter: 0.8, Doublings: 1},
	}
	if linesOnly {
		return append(moves[:ensembleJump], move.Move{Kind: move.Line, Spacing: 8, Jitter: 1.7, Doublings: 2})
	}
	return moves
}

// setReferences gives the arcs and the mixture their tails: the best ones, and
// heavier ones from the functions, which scale them to the curved and to the
// linear map.
func setReferences(p *move.Plan, best transport.StudentT, curved, linear func(nu float64) transport.StudentT, misfit float64) {
	if p.Mixture == nil {
		return
	}
	tails := [...]transport.StudentT{best, curved(min(best.Nu/2, 5)), linear(min(best.Nu/2, 3))}
	p.Mixture = p.Mixture.WithMaps(p.Linear, p.Curved, tails, doubt(misfit))
	p.Moves[blockArc].Reference = transport.StudentT{Nu: min(best.Nu, 12), Scale: min(1, best.Scale)}
	p.Moves[shortArc].Reference = curved(min(best.Nu, 30))
}

// doubt turns a misfit into a number from 0.1 to 1.
func doubt(misfit float64) float64 { return vec.Clip(2*math.Sqrt(misfit), 0.1, 1) }

// hedge moves part of the spending on fresh points to moves that cope with a
// wrong fit, the more the greater the misfit. A chain that reaches a region which
// the fit underrates rejects fresh points until something else gets it out, and
// such regions are too rare for a window to price.
func hedge(spend []float64, misfit float64) []float64 {
	if len(spend) < menuSize {
		return spend
	}
	rest := 0.15 * doubt(misfit) * spend[fresh]
	spend[fresh] -= rest
	spend[ray] += 0.45 * rest
	spend[shortArc] += 0.3 * rest
	spend[mappedLine] += 0.25 * rest
	return spend
}

// favourHubs moves part of all spending to the moves that work in a hierarchy's neck:
// mapped lines along its hub, and block arcs. A window that never entered the neck
// cannot price them.
func favourHubs(spend []float64, p *move.Plan) []float64 {
	const part = 0.2
	if len(p.Curved.ScaleRows()) > 0 {
		floats.Scale(1-part, spend)
		spend[mappedLine] += part / 2
		spend[blockArc] += part / 2
	}
	return spend
}

// rescale returns the factor on a spacing that takes an observed success rate
// towards want, trusting it more the more tries there were.
func rescale(moved, tries, want float64) float64 {
	const prior = 4
	rate := (moved + prior*want) / (tries + prior)
	if rate > want {
		return (1 - want) / (1 - rate) // Short steps fail in proportion to their length.
	}
	return math.Pow(rate/want, 1.3)
}

// evidence is what a window measured of each move.
type evidence struct {
	cost []float64   // evaluations a move
	rate [][]float64 // by move and feature: one minus the lag-one autocorrelation
}

// tau predicts the moves an effective draw takes when they have the given
// shares. It is a soft maximum over the features, because the true maximum
// would follow the noise.
func (e *evidence) tau(shares []float64) float64 {
	rates := make([]float64, len(e.rate[0]))
	for k, share := range shares {
		floats.AddScaled(rates, share, e.rate[k])
	}
	var total float64
	for _, r := range rates {
		tau := 2/vec.Clip(r, 1e-9, 1) - 1
		total += tau * tau * tau * tau
	}
	return math.Pow(total/float64(len(rates)), 0.25)
}

// shares turns shares of the evaluations into shares of the moves.
func (e *evidence) shares(spend []float64) []float64 {
	shares := floats.DivTo(make([]float64, len(spend)), spend, e.cost)
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// price predicts the evaluations an effective draw takes.
func (e *evidence) price(spend []float64) float64 {
	shares := e.shares(spend)
	return floats.Dot(shares, e.cost) * e.tau(shares)
}

// bestSpend returns the shares of evaluations, none below its floor, that have
// the least price. It repeatedly hands a part of the free budget to one move.
func (e *evidence) bestSpend() []float64 {
	n := len(e.cost)
	free := 1 - floats.Sum(floors[:n])
	towards := func(spend []float64, k int, part float64) []float64 {
		next := make([]float64, n)
		for i := range next {
			next[i] = (1-part)*spend[i] + part*floors[i]
		}
		next[k] += part * free
		return next
	}
	best := towards(make([]float64, n), plainLine, 1)
	price := e.price(best)
	for _, part := range []float64{1, 0.4, 0.3, 0.2, 0.2, 0.1, 0.1, 0.05} {
		from := best
		for k := range n {
			next := towards(from, k, part)
			if p := e.price(next); p < price {
				best, price = next, p
			}
		}
	}
	return best
}
