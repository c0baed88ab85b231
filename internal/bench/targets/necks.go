package targets

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/nurs/nurs/internal/transform"
)

// The marginal density of τ is found at neckGrid points, up to mostTau.
const neckGrid, mostTau = 600, 3.0

// neck is a centred normal hierarchy whose scale τ has real mass near zero:
//
//	τ ~ N⁺(0, 1),  βₖ ~ N(0, 1),  θⱼ ~ N(design ⱼ · β, τ),  yⱼ ~ N(θⱼ, noise ⱼ)
//
// In a walk each θ after the first has the one before for its mean. The parameters are τ, β and θ.
type neck struct {
	design *mat.Dense
	walk   bool
	tau    float64 // from which the data are made
}

// RegressionNeck returns a hierarchy whose group mean is a regression, with new data for each seed.
func RegressionNeck(groups int, seed uint64) *Target {
	rng := rand.New(rand.NewPCG(seed, 1))
	design := mat.NewDense(groups, 2, nil)
	for j := range groups {
		design.SetRow(j, []float64{1, rng.NormFloat64()})
	}
	return neck{design: design, tau: 0.3}.target("regression_neck", rng)
}

// NestedNeck returns a hierarchy in which every few groups have a mean of their own.
func NestedNeck(groups int, seed uint64) *Target {
	const perMean = 4
	design := mat.NewDense(groups, groups/perMean, nil)
	for j := range groups {
		design.Set(j, j/perMean, 1)
	}
	return neck{design: design, tau: 0.4}.target("nested_neck", rand.New(rand.NewPCG(seed, 1)))
}

// WalkNeck returns a random walk whose steps are of unknown size.
func WalkNeck(groups int, seed uint64) *Target {
	design := mat.NewDense(groups, 1, nil)
	design.Set(0, 0, 1)
	return neck{design: design, walk: true, tau: 0.05}.target("walk_neck", rand.New(rand.NewPCG(seed, 1)))
}

// mean returns that of θⱼ.
func (n neck) mean(j int, beta, theta []float64) float64 {
	if n.walk && j > 0 {
		return theta[j-1]
	}
	return floats.Dot(n.design.RawRowView(j), beta)
}

// target makes data, and returns their posterior. Its tail is the lowest 5% of τ.
func (n neck) target(name string, rng *rand.Rand) *Target {
	groups, means := n.design.Dims()
	beta := make([]float64, means)
	for k := range beta {
		beta[k] = rng.NormFloat64()
	}
	theta, noise, y := make([]float64, groups), make([]float64, groups), make([]float64, groups)
	for j := range theta {
		theta[j] = n.mean(j, beta, theta) + n.tau*rng.NormFloat64()
		noise[j] = 0.5 + rng.Float64()
		y[j] = theta[j] + noise[j]*rng.NormFloat64()
	}

	t := &Target{Name: name, Start: slices.Concat([]float64{1}, repeat(0, means), y), Budget: longBudget}
	t.Bounds = append([]transform.Bound{positive}, make([]transform.Bound, means+groups)...)
	t.LogProb = func(x []float64) float64 {
		tau, beta, theta := x[0], x[1:1+means], x[1+means:]
		lp := -(tau*tau+floats.Dot(beta, beta))/2 - float64(groups)*math.Log(tau)
		for j, v := range theta {
			lp += gauss(v, n.mean(j, beta, theta), tau) + gauss(y[j], v, noise[j])
		}
		return lp
	}
	points := n.quantiles(y, noise)
	t.Quantiles = [][3]float64{points}
	t.Tail = &Tail{Holds: func(x []float64) bool { return x[0] < points[0] }, Prob: QuantileLevels[0]}
	return t
}

// quantiles returns those of τ by quadrature. Given τ, the data are jointly normal.
func (n neck) quantiles(y, noise []float64) (points [3]float64) {
	taus := make([]float64, neckGrid)
	weights := make([]float64, neckGrid)
	for i := range taus {
		// The grid is even in the square root of τ, so that it is fine near zero.
		root := (float64(i) + 0.5) / neckGrid
		taus[i] = mostTau * root * root
		data, _ := distmv.NewNormal(make([]float64, len(y)), n.covariance(taus[i], noise), nil)
		weights[i] = math.Log(root) - taus[i]*taus[i]/2 + data.LogProb(y)
	}
	top := floats.Max(weights)
	for i, logWeight := range weights {
		weights[i] = math.Exp(logWeight - top)
	}
	for k, level := range QuantileLevels {
		points[k] = stat.Quantile(level, stat.Empirical, taus, weights)
	}
	return points
}

// covariance returns that of the data, given τ.
func (n neck) covariance(tau float64, noise []float64) *mat.SymDense {
	cov := mat.NewSymDense(len(noise), nil)
	for i := range noise {
		for j := range i + 1 {
			shared := floats.Dot(n.design.RawRowView(i), n.design.RawRowView(j))
			switch {
			case n.walk:
				shared = 1 + tau*tau*float64(1+j)
			case i == j:
				shared += tau * tau
			}
			cov.SetSym(i, j, shared)
		}
		cov.SetSym(i, i, cov.At(i, i)+noise[i]*noise[i])
	}
	return cov
}
