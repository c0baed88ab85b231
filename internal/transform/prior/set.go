package prior

// Factor is one parameter's part in the joint prior.
type Factor interface {
	// LogProb returns its term in the log density of the caller's parameters.
	LogProb(x float64) float64
	// Quantile is that of the quantity that the chains move for it. That is the parameter
	// itself, unless it is an integer or a share.
	Quantile(p float64) float64
	// Centre returns a value in the middle of the prior. Those of a block are valid together.
	Centre() float64
}

// Continuous is a Factor whose tails may reach beyond floating point.
type Continuous interface {
	UnrepresentablePosterior(draws []float64) (lower, upper float64)
}

// Set holds each parameter's factor, or nil for one that has none.
type Set []Factor

// LogProb returns the sum of the priors' log densities at the first elements of x.
func (s Set) LogProb(x []float64) (sum float64) {
	for j, p := range s {
		if p != nil {
			sum += p.LogProb(x[j])
		}
	}
	return sum
}
