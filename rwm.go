package nurs

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/nurs/nurs/internal/vec"
)

var _ samplemv.Sampler = (*RWM)(nil)

// RWM is Algorithm 6 of the paper, random-walk Metropolis, which Sampler comes
// to resemble as its spacing grows.
//
// Target and Spacing are required. An RWM is not safe for concurrent use.
type RWM struct {
	// Target is the density to sample.
	Target LogDensity
	// Initial is where Sample starts. It is never modified.
	Initial []float64
	// Spacing is h > 0, the root-mean-square length of a proposal: in d
	// dimensions a proposed step is N(0, h²/d·I).
	Spacing float64
	// Src is the source of randomness. nil means a randomly seeded source.
	Src rand.Source

	kernel   stepper
	proposal []float64
}

// Step makes one transition from x, in place. On an error x is unchanged.
func (r *RWM) Step(x []float64) (Stats, error) { return r.kernel.step(r, x) }

// Sample is like [Sampler.Sample].
func (r *RWM) Sample(batch *mat.Dense) { r.kernel.sample(r, r.Initial, batch) }

// Err returns the error that stopped the last call to Sample, or nil.
func (r *RWM) Err() error { return r.kernel.err }

// NaNs is like [Sampler.NaNs].
func (r *RWM) NaNs() (n int64, first []float64) { return r.kernel.nans() }

func (r *RWM) prepare(dim int) error {
	r.proposal = vec.Resize(r.proposal, dim)
	return cmp.Or(r.kernel.prepare(r.Target, r.Src, dim, 1), checkPositive("Spacing", r.Spacing))
}

func (r *RWM) move(x []float64, logProb float64) (Stats, error) {
	sd := r.Spacing / math.Sqrt(float64(len(x)))
	for j, v := range x {
		r.proposal[j] = v + sd*r.kernel.rng.NormFloat64()
	}
	proposed, err := r.kernel.logProb(r.proposal)
	if err != nil {
		return Stats{}, err
	}
	if !r.kernel.rng.accept(logProb, proposed) {
		return Stats{LogProb: logProb}, nil
	}
	copy(x, r.proposal)
	return Stats{ShiftAccepted: true, LogProb: proposed}, nil
}
