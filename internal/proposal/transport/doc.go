// Package transport fits transport maps. A map takes standardised coordinates z, in
// which the target is close to a standard normal, to the unconstrained coordinates y in
// which chains move. A poor fit costs efficiency only, because every map here is a
// bijection whose Jacobian is known exactly.
//
// A [Linear] map is a location and a Cholesky factor, which [Settings.RefitLinear] fits.
//
// A [Curved] map is a nonlinear triangular map, in which each row is a regression of one
// coordinate on earlier ones, its parents. [Settings.FitCurved] fits it to draws by
// maximum likelihood, and [Settings.Refine] adjusts it to the target's log density at
// those draws. [Compare] pairs a map with Student-t base distributions for z, and
// [Settings.Best] chooses a pair.
//
// A neck is the narrow end of a funnel, where a coordinate's conditional scale tends to
// zero. In the hierarchy θⱼ ~ N(μ, τ), the θⱼ are the group-level parameters, μ is the
// group mean and τ is the scale hyperparameter. The neck is at small τ, and it closes
// on μ, which means that θⱼ tends to μ there.
//
// Gains and losses of log likelihood are in nats per draw throughout.
package transport

// Map is a bijection between z and y. Both methods write to their first argument and
// return log |dy/dz|. They may use scratch, which is as long as y.
type Map interface {
	Forward(y, z, scratch []float64) (logJac float64)
	Inverse(z, y, scratch []float64) (logJac float64)
}

var (
	_ Map = (*Linear)(nil)
	_ Map = (*Curved)(nil)
)
