package prior

// Set holds each parameter's prior, or nil for one that has none.
type Set []*Cut

// LogProb returns the sum of the priors' log densities at the first elements of x.
func (s Set) LogProb(x []float64) (sum float64) {
	for j, p := range s {
		if p != nil {
			sum += p.LogProb(x[j])
		}
	}
	return sum
}
