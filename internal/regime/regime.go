// Package regime says what kind of problem a run has: small or large, sparse or dense, smooth or
// noisy. The search decides that, and every later step is given it. Only the noise of a stochastic
// density is measured again, at the draws. docs/method.md has the table of what each regime allows.
package regime

import (
	"math"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// mostTiny is the dimension up to which a whole Hessian is as cheap as finding out which of it is
	// zero, and chains learn a posterior's shape for less than any short cut would cost.
	mostTiny = 12
	// mostSmall is the dimension up to which importance weights can show missed mass. Beyond it a
	// mixture component costs more evaluations than the rest of warm-up.
	mostSmall = 32
	// DenseLimit is the greatest dimension at which anything but scales is fitted. Dense
	// linear algebra takes seconds there.
	DenseLimit = 500

	// HarmlessNoise is the roughness up to which a density counts as smooth. It changes no probability
	// by more than a part in ten thousand or so, and finite differences can step over it.
	HarmlessNoise = 0.01
	// Rounding leaves a log density with this absolute and this relative error.
	absoluteError, relativeError = 1e-9, 1e-13
	// sureSDs is how many times the roughness a sum of a few values must be, to be surely more than
	// that. It allows for the error in the roughness too.
	sureSDs = 15
	// Two noisy values must differ by luckySDs of the noise before the difference counts. Estimators are
	// noisier where the model fits worse, so that is taken to grow by one for every depthPerSD below the top.
	luckySDs, depthPerSD = 4, 10
)

// Regime is the kind of problem that a run has.
type Regime struct {
	Dim       int // the number of free parameters
	LinesOnly bool
	// Stochastic is whether the caller has said that the density is only estimated.
	Stochastic bool

	// Graph says which coordinates interact, or is nil if most do.
	Graph Graph
	// Roughness is the standard deviation of the log density about a smooth function, at the best
	// peak. It is the same to a step whether that comes of random numbers, a solver's tolerance or rounding.
	Roughness float64
}

// Tiny reports whether there are too few parameters for their structure to be worth finding.
func (r Regime) Tiny() bool { return r.Dim <= mostTiny }

// Large reports whether there are too many for importance weights to say much.
func (r Regime) Large() bool { return r.Dim > mostSmall }

// Huge reports whether there are too many for any matrix of them.
func (r Regime) Huge() bool { return r.Dim > DenseLimit }

// Noisy reports whether finite differences are of no use, and a point may be high by luck.
func (r Regime) Noisy() bool { return r.Stochastic || r.Roughness > HarmlessNoise }

// Noise returns the roughness of a noisy density, and 0 for a smooth one.
func (r Regime) Noise() float64 {
	if !r.Noisy() {
		return 0
	}
	return r.Roughness
}

// Tolerance returns the size from which a finite difference is more than rounding and roughness,
// where the log density is level.
func (r Regime) Tolerance(level float64) float64 {
	return Rounding(level) + sureSDs*r.Roughness
}

// Rounding returns the most error that rounding is likely to leave in a log density of some level.
func Rounding(level float64) float64 { return absoluteError + relativeError*math.Abs(level) }

// Luck returns the difference in log density that noise can explain, at some depth below the top.
func (r Regime) Luck(depth float64) float64 {
	if !vec.Finite(depth) {
		return 0
	}
	return r.Noise() * (luckySDs + max(0, depth)/depthPerSD)
}

// Weighs reports whether the mass of each peak can be estimated.
func (r Regime) Weighs() bool { return !r.LinesOnly && !r.Huge() }

// Audits reports whether importance sampling can look for mass that the chains miss.
func (r Regime) Audits() bool { return r.Weighs() && !r.Large() }

// ChecksNecks reports whether climbs can follow the target into its necks and along its ridges, to look
// for mass that the chains miss. Among many parameters, that stands in for the audit. It then has no
// power over an arm, a slab or a second mode, or over the many local scales of a horseshoe. In noise it needs
// importance sampling to weigh what it finds, since Laplace's method is then unsure.
func (r Regime) ChecksNecks() bool { return r.Audits() || r.Weighs() && !r.Noisy() }
