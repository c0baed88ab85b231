package nurs

import (
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/wording"
)

// WarningKind identifies what a Warning is about.
type WarningKind string

const (
	// WarnRhat means that the chains disagree: R-hat is 1.01 or more, or a little
	// higher in a run with over 32 parameters.
	WarnRhat WarningKind = "rhat"
	// WarnLowESS means that there are too few effective draws.
	WarnLowESS WarningKind = "low ess"
	// WarnUndefined means that a diagnostic could not be computed.
	WarnUndefined WarningKind = "undefined"
	// WarnStrayChain means that one chain is an outlier: it disagrees with all the others.
	WarnStrayChain WarningKind = "stray chain"
	// WarnRunaway means that a parameter drifted without limit, as in an improper posterior, or that its
	// mass lies beyond what floating point can hold.
	WarnRunaway WarningKind = "runaway"
	// WarnPlateau means that a chain stayed at one very low log density, such as a
	// placeholder of -9999 for impossible points.
	WarnPlateau WarningKind = "plateau"
	// WarnPrecision means that the log density is too large to be accurate: above 7e13, or above 1e6 in single
	// precision. Or a parameter's sd is under about 16 of the steps between the values that it can take. Those
	// are 256 apart at 1.7e18, and about 1e-18 apart at 0 under a uniform prior from -0.001 to 0.1.
	WarnPrecision WarningKind = "precision"
	// WarnNoisy means that the density gave two values at one point, or that the estimate of a
	// [StochasticFunc] is too noisy to sample.
	WarnNoisy WarningKind = "noisy"
	// WarnCostlyNoise means that a [StochasticFunc] with more particles would take less time in
	// all. The draws are still valid.
	WarnCostlyNoise WarningKind = "costly noise"
	// WarnNoNoise means that a [StochasticFunc] does not vary with its seed. Unless it is exact, the
	// draws are biased.
	WarnNoNoise WarningKind = "no noise"
	// WarnNaN means that some evaluations failed or gave NaN, which counted as zero density. See [Failures].
	WarnNaN WarningKind = "nan"
	// WarnNaNInMass means that they do so right beside the draws, and so cut into the posterior.
	// The run is not converged if they take more than about 1% of it.
	WarnNaNInMass WarningKind = "nan in mass"
	// WarnRandomFailures means that they do so among the draws, at points that work when tried again.
	WarnRandomFailures WarningKind = "random failures"
	// WarnMissedMass means that the density has mass where the chains did not go, that a peak, a neck or
	// the part about a start could not be weighed, or that the run ended before it could look for such mass.
	WarnMissedMass WarningKind = "missed mass"
	// WarnRugged means that the search for modes did not finish, or could not step between the values of
	// integers that are tied to each other, so that an important mode may not have been found.
	WarnRugged WarningKind = "rugged"
	// WarnUnchecked means that the budget ran out before the modes were told apart, or before
	// the density was checked for noise. Only draws that an earlier release stored can have it.
	WarnUnchecked WarningKind = "unchecked"
	// WarnFlat means that the target is the same at every draw. That may be meant.
	WarnFlat WarningKind = "flat"
	// WarnEvidence means that a run with priors has no evidence to be trusted, or one with no search
	// for modes behind it, or one that takes the target to hold the priors of Names, which were nil.
	WarnEvidence WarningKind = "evidence"
	// WarnModes means that the draws are in several modes, so that means mislead.
	WarnModes WarningKind = "modes"
	// WarnHeavyTail means that a few draws carry much of a quantity's variance, so that the errors
	// of its mean and sd may be too small. The outermost 1% then carry over 30%. It is not said if the 5% and
	// 95% points are equal, as for the indicator of a rare event.
	WarnHeavyTail WarningKind = "heavy tail"
	// WarnInterrupted means that the run was stopped, or failed, before it reached any of its limits.
	WarnInterrupted WarningKind = "interrupted"
	// WarnReweight means that the weights of [Result.Reweight] cannot be trusted, or leave too few effective draws.
	// They cannot if their Pareto k is above 0.7 (a little less with under 2200 draws), or their squares have an ESS
	// below 200, as drawn or with a power law fitted to their tail. There is then no evidence.
	WarnReweight WarningKind = "reweight"
	// WarnLOO means that the figures of a [LOO] cannot be trusted. No Result has it.
	WarnLOO WarningKind = "loo"
)

// Warning is a reason to doubt a result.
type Warning struct {
	Kind WarningKind
	// Names lists the parameters concerned, if any are.
	Names []string
	// Chain is the index of the chain concerned, or -1.
	Chain int

	text string
}

// String says what is wrong and what to do next.
func (w Warning) String() string { return w.text }

func newWarning(kind WarningKind, text string) Warning { return Warning{kind, nil, -1, text} }

// warningsOf returns a warning for each finding.
func warningsOf(findings []verdict.Finding, say wording.Model) (warnings []Warning) {
	for _, f := range findings {
		w := newWarning(kindOf(f), say.Text(f))
		w.Names = say.NamesOf(f.Params)
		if f.Kind == verdict.Stray || f.Kind == verdict.Plateau {
			w.Chain = f.Chain
		}
		warnings = append(warnings, w)
	}
	return warnings
}

// kindOf sorts findings into the public kinds. All that it does not name are about mass that may be missed.
func kindOf(f verdict.Finding) WarningKind {
	switch f.Kind {
	case verdict.Undefined, verdict.Empty:
		return WarnUndefined
	case verdict.Rhat:
		return WarnRhat
	case verdict.LowESS, verdict.RoughSD:
		return WarnLowESS
	case verdict.Stray:
		return WarnStrayChain
	case verdict.Plateau, verdict.Penalty:
		return WarnPlateau
	case verdict.FlatLikelihood:
		return WarnFlat
	case verdict.Precision, verdict.Coarse:
		return WarnPrecision
	case verdict.Noisy, verdict.Hopeless, verdict.NoisyPlace, verdict.TooNoisy:
		return WarnNoisy
	case verdict.Costly:
		return WarnCostlyNoise
	case verdict.Unseeded:
		return WarnNoNoise
	case verdict.AtLimit, verdict.Drifting, verdict.Spreading, verdict.Unrepresentable:
		return WarnRunaway
	case verdict.NilPriors, verdict.EvidenceUnsearched:
		return WarnEvidence
	case verdict.NaNWall, verdict.FailuresCut:
		return WarnNaNInMass
	case verdict.RandomFailures:
		return WarnRandomFailures
	case verdict.Unfinished, verdict.TooManyModes, verdict.TiedIntegers, verdict.Unsearched, verdict.Rangeless:
		return WarnRugged
	}
	switch f.Check {
	case verdict.Search:
		return WarnRugged
	case verdict.Modes, verdict.Noise:
		return WarnUnchecked
	}
	return WarnMissedMass
}

func modesWarnings(modes []Mode) []Warning {
	if len(modes) < 2 {
		return nil
	}
	var weights []float64
	for _, m := range modes {
		weights = append(weights, m.Weight)
	}
	return []Warning{newWarning(WarnModes, wording.Modes(weights))}
}

func heavyTailWarnings(names []string) []Warning {
	if len(names) == 0 {
		return nil
	}
	return []Warning{{WarnHeavyTail, names, -1, wording.HeavyTails(names)}}
}
