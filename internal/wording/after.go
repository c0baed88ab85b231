package wording

import (
	"fmt"
	"math"
)

// UnweighedModes says that a reweighted result has lost its list of modes.
const UnweighedModes = "The fit had several separate modes, and their weights after reweighting could not be told, so Result.Modes is nil. A mean or an sd across modes misleads: see a plot."

// BadWeights says that importance weights cannot be trusted. They have the Pareto shape k, and
// their mean has the given relative error.
func BadWeights(k, limit, relativeError float64) string {
	sign := fmt.Sprintf("their mean has an error of %.0f%%", percent*relativeError)
	if k > limit {
		sign = fmt.Sprintf("Pareto k is %.2f, above %.2f", k, limit)
	}
	return fmt.Sprintf("A few draws carry too much of the weight (%s), so the reweighted draws cannot be trusted, and there is no evidence. The new density is too far from the old: fit again with it.", sign)
}

// FewReweighted says that reweighted draws fail the tests of ESS and R-hat.
func FewReweighted(ess, rhat float64) string {
	sign := fmt.Sprintf("ESS as low as %.0f, R-hat up to %.3f", math.Floor(ess), rhat)
	if math.IsNaN(ess + rhat) {
		sign = "ESS or R-hat is undefined"
	}
	return fmt.Sprintf("The reweighted draws are worth too few (%s). Reweight a longer run, or fit again with the new density.", sign)
}
