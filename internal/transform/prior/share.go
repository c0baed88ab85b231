package prior

import (
	"math"

	"github.com/nurs/nurs/internal/transform"
)

// Share is one share's part in the uniform prior on a simplex.
type Share transform.Block

// LogProb returns a term of the log density, which is log (n-1)! for n shares.
func (s Share) LogProb(float64) float64 { return math.Log(float64(max(1, s.Index))) }

// Quantile implements Factor.
func (s Share) Quantile(p float64) float64 { return transform.Block(s).ShareQuantile(p) }

// Centre returns an equal share.
func (s Share) Centre() float64 { return 1 / float64(s.Size) }
