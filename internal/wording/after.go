package wording

import (
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/words"
)

// UnweighedModes says that a reweighted result has lost its list of modes.
const UnweighedModes = "The modes after reweighting could not be told apart and weighed, so Result.Modes is nil. A mean or an sd across modes misleads: see a plot, or fit again with the new density."

// BadWeights says that importance weights cannot be trusted. They have the Pareto shape k, and
// so many effective draws carry their squares.
func BadWeights(k, limit, squaresESS float64) string {
	sign := fmt.Sprintf("the squared weights have an ESS of %.0f", math.Floor(squaresESS))
	cure := "Fit again with the new density, or reweight a much longer run."
	if k > limit {
		sign = fmt.Sprintf("Pareto k is %.2f, above %.2f", k, limit)
		cure = "The new density is too far from the old: fit again with it."
	}
	return fmt.Sprintf("A few draws carry too much of the weight (%s), so the reweighted draws cannot be trusted, and there is no evidence. %s", sign, cure)
}

// FewReweighted says that reweighted draws fail the tests of ESS and R-hat.
func FewReweighted(ess, rhat float64) string {
	sign := fmt.Sprintf("ESS as low as %.0f, R-hat up to %.3f", math.Floor(ess), rhat)
	if math.IsNaN(ess + rhat) {
		sign = "ESS or R-hat is undefined"
	}
	return fmt.Sprintf("The reweighted draws are worth too few (%s). Reweight a longer run, or fit again with the new density.", sign)
}

// UnconvergedLOO says that cross-validation rests on draws that are in doubt.
const UnconvergedLOO = "The fit is not converged, so its cross-validation cannot be trusted. Deal with its warnings first."

// BadLOO says that leaving out the named observations gives weights with a Pareto k above the limit.
func BadLOO(names []string, limit float64) string {
	return fmt.Sprintf("Pareto k is above %.2f for %s, so the ELPD cannot be trusted, and is likely to be too high. Each sways the fit too much: fit again without it to find its term, or use a model that allows for outliers.", limit, words.List(names))
}
