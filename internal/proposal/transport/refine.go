package transport

import (
	"cmp"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

// Refine returns a copy of c adjusted so that its log density, with a Student-t
// of about nu degrees of freedom for z, follows logp at the draws as closely as
// it can. It returns nil if there are too few distinct draws, if the draws times
// the coefficients would exceed effort, or if s.Stop returns true.
//
// A fit to the draws alone has the noise of their effective number, and follows
// a chain that sticks. But the target's own value at each draw is known, and
// least squares on those has no noise at all where the map can be exact.
//
// The variance of the log weights cannot see where the map puts its mass, along a direction in which
// the draws have hardly moved. So the loss also penalises a fall in the likelihood of the draws.
func (s Settings) Refine(c *Curved, draws [][]float64, logp []float64, nu, effort float64) *Curved {
	f := newRefiner(s, c, nu)
	needed, wanted := s.refinementDraws(len(f.coefficients()), effort)
	if wanted < needed {
		return nil
	}
	f.chooseDraws(draws, logp, wanted)
	if f.Stop() || len(f.logp) < needed {
		return nil
	}
	f.descend()
	f.extend()
	for j := range f.Hyperparameters() {
		f.Rows[j].Shape.stretchTails(s.HyperTailStretch)
	}
	f.constrain()
	for j := range f.Rows {
		f.Rows[j].setLogUnit()
	}
	if f.Stop() || !f.Valid(len(c.Rows)) {
		return nil
	}
	return f.Curved
}

// refinementDraws returns the fewest draws from which so many coefficients are refined, and the most
// that are used within some effort.
func (s Settings) refinementDraws(coefficients int, effort float64) (needed, wanted int) {
	needed = s.RefineMinDrawsPerCoefficient*coefficients + s.RefineMinExtraDraws
	wanted = s.RefineDrawsPerCoefficient*coefficients + s.RefineExtraDraws
	return needed, min(wanted, int(effort)/coefficients)
}

// refiner is the nonlinear least-squares problem of minimising the variance of the log
// weights over the coefficients of a map. Once Stop is true, its methods return early and
// leave it fit only to be thrown away.
type refiner struct {
	Settings
	*Curved
	invNu float64 // 1/ν of the base distribution, which is fitted too

	u          [][]float64 // the chosen draws, standardised, with a column for each row
	logp       []float64   // the target's log density of u at each
	basisCache map[Term][]float64

	// These are set by evaluate.
	logWeights    []float64 // the target's log density less the map's, centred
	logWeightVar  float64
	logWeightMean float64 // before centring, which is a constant less the likelihood
	squaredRadii  []float64
	inverses      []rowInverse

	// These are set by differentiate.
	gradients []rowGradient
	byInvNu   []float64 // the derivative of the map's log density in invNu

	derivatives [][]float64     // a column for each coefficient
	blocks      []*leastSquares // each row's columns of derivatives at the last step of descend
}

// loss is what a descent lowers.
func (f *refiner) loss() float64 {
	return math.Log(f.logWeightVar) + f.RefineLikelihoodWeight*f.logWeightMean
}

// anchor is the factor on the mean of the log weights that makes the loss a sum of squares, as far as
// one step can tell. Each residual is a centred log weight plus anchor, and each derivative keeps
// that share of its mean.
func (f *refiner) anchor() float64 {
	return math.Sqrt(min(1, f.RefineLikelihoodWeight*f.logWeightVar/2))
}

func newRefiner(s Settings, c *Curved, nu float64) *refiner {
	s.Stop = latch(s.Stop)
	return &refiner{Settings: s, Curved: c.clone(), invNu: 1 / nu}
}

// chooseDraws loads at most n draws, without the repeats of a chain that stayed put. If there
// are more, it takes those of greatest weight and an even spread of the rest.
func (f *refiner) chooseDraws(draws [][]float64, logp []float64, n int) {
	var kept []int
	for i := range draws {
		if i == 0 || !slices.Equal(draws[i], draws[i-1]) {
			kept = append(kept, i)
		}
	}
	f.load(draws, logp, kept)
	if len(kept) <= n {
		return
	}
	f.evaluate()
	if f.Stop() {
		return
	}
	logWeight := make([]float64, len(draws))
	for k, i := range kept {
		logWeight[i] = f.logWeights[k]
	}
	slices.SortFunc(kept, func(a, b int) int { return cmp.Or(cmp.Compare(logWeight[b], logWeight[a]), a-b) })
	heaviest := int(f.RefineHighWeightShare * float64(n))
	rest := vec.Thin(kept[heaviest:], n-heaviest)
	f.load(draws, logp, append(kept[:heaviest], rest...))
}

// load sets f.u and f.logp from the draws whose indices are kept.
func (f *refiner) load(draws [][]float64, logp []float64, kept []int) {
	f.u = zeroColumns(len(f.Rows), len(kept))
	f.logp = make([]float64, len(kept))
	f.basisCache = map[Term][]float64{}
	f.inverses = make([]rowInverse, len(f.Rows))
	f.gradients = make([]rowGradient, len(f.Rows))
	for first := 0; first < len(kept); first += batchSize {
		if f.Stop() {
			return
		}
		end := min(first+batchSize, len(kept))
		for j := range f.Rows {
			r := &f.Rows[j]
			for k := first; k < end; k++ {
				u, logJac := r.standardised(draws[kept[k]][r.Coord])
				f.u[j][k] = u
				f.logp[k] += logJac
			}
		}
	}
	for k, i := range kept {
		f.logp[k] += logp[i]
	}
}
