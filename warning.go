package nurs

import (
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/words"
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
	// WarnStrayChain means that one chain disagrees with all the others.
	WarnStrayChain WarningKind = "stray chain"
	// WarnRunaway means that a parameter ran off, as in an improper posterior.
	WarnRunaway WarningKind = "runaway"
	// WarnPlateau means that a chain sat on a constant, very low log density.
	WarnPlateau WarningKind = "plateau"
	// WarnPrecision means that the log density is too large to be accurate.
	WarnPrecision WarningKind = "precision"
	// WarnNoisy means that the density gave two values at one point.
	WarnNoisy WarningKind = "noisy"
	// WarnNaN means that the density gave NaN, which counted as zero density.
	WarnNaN WarningKind = "nan"
	// WarnNaNInMass means that NaN comes right beside the draws, and so cuts into
	// the posterior.
	WarnNaNInMass WarningKind = "nan in mass"
	// WarnMissedMass means that the density has mass where the chains did not go,
	// or that the run ended before it could look for any.
	WarnMissedMass WarningKind = "missed mass"
	// WarnRugged means that the density has several peaks, and that a better one
	// may not have been found.
	WarnRugged WarningKind = "rugged"
	// WarnEvidence means that a run with priors has no evidence to be trusted.
	WarnEvidence WarningKind = "evidence"
	// WarnModes means that the draws are in several modes, so that means mislead.
	// Only a Summary has it.
	WarnModes WarningKind = "modes"
	// WarnInterrupted means that the run did not reach any of its limits.
	WarnInterrupted WarningKind = "interrupted"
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

// word puts the verdict's findings into words.
func word(findings []verdict.Finding, names []string) (warnings []Warning) {
	for _, f := range findings {
		w := Warning{Chain: f.Chain}
		for _, j := range f.Params {
			w.Names = append(w.Names, names[j])
		}
		list := words.List(w.Names)
		switch f.Kind {
		case verdict.Undefined:
			w.Kind, w.text = WarnUndefined, fmt.Sprintf("R-hat or ESS is undefined for %s: there are too few draws, or they hardly vary. Run longer, and check that the density is not a spike.", list)
		case verdict.Empty:
			w.Kind, w.text = WarnUndefined, "Some chains have no draws, so the diagnostics leave them out. Run longer."
		case verdict.Rhat:
			w.Kind, w.text = WarnRhat, fmt.Sprintf("The chains disagree on %s (R-hat up to %.3f). Run longer; if that does not help, look for separate modes or reparameterise.", list, f.Value)
		case verdict.LowESS:
			w.Kind, w.text = WarnLowESS, fmt.Sprintf("Too few effective draws of %s (as few as %.0f, against %.0f). Raise the limit on the run.", list, math.Floor(f.Value), f.Limit)
		case verdict.Stray:
			w.Kind, w.text = WarnStrayChain, fmt.Sprintf("The others agree on %s, but chain %d does not. It may be in another mode: compare its log densities with theirs, and move its start if they are far lower.", list, f.Chain)
		case verdict.Plateau:
			w.Kind, w.text = WarnPlateau, fmt.Sprintf("Every draw of chain %d has the log density %v, which looks like a stand-in for impossible. Start where the density is real, and return -Inf elsewhere.", f.Chain, f.Value)
		case verdict.Precision:
			w.Kind, w.text = WarnPrecision, fmt.Sprintf("The log density reaches %.3g in size, where precision is lost to rounding. Leave large constants out of it, and compute it in float64.", f.Value)
		case verdict.Noisy:
			w.Kind, w.text = WarnNoisy, fmt.Sprintf("The log density is noisy: where the chains are, repeated calls at one point vary with an sd of about %.2g. Draws are exact only for a deterministic density, so fix the simulator's seed.", f.Value)
		case verdict.AtLimit:
			w.Kind, w.text = WarnRunaway, fmt.Sprintf("Draws of %s ran to the limits of floating point. The posterior is probably improper: add a prior or bounds.", list)
		case verdict.Drifting:
			w.Kind, w.text = WarnRunaway, fmt.Sprintf("Draws of %s ran far away and did not settle. The posterior may be improper: check that the density depends on each, and add a prior or bounds.", list)
		}
		warnings = append(warnings, w)
	}
	return warnings
}

func nanWarning(c *checkpoint.Record, names []string) Warning {
	return Warning{WarnNaN, nil, -1, fmt.Sprintf(
		"The log density was NaN in %d of %d evaluations, for one at %s. That counted as zero density; check that the model is meant to exclude such points.", c.NaNs, c.Evals, words.Point(c.NaNAt, names))}
}

func interruptedWarning(err error, sampling bool) Warning {
	phase := "warm-up"
	if sampling {
		phase = "sampling"
	}
	return Warning{WarnInterrupted, nil, -1, fmt.Sprintf(
		"The run did not get beyond %s (%s). With a checkpoint, running it again continues it.", phase, words.Name(err.Error()))}
}

func doubtWarnings(doubts []checkpoint.Doubt, names []string) (warnings []Warning) {
	for _, doubt := range doubts {
		w := Warning{Kind: WarnMissedMass, Chain: -1}
		switch doubt.Kind {
		case checkpoint.MissedMass:
			w.text = fmt.Sprintf("The chains missed about %.2g%% of the mass, around %s. Raise MaxEvals so that warm-up can cover it, or start a chain there with Starts.", 100*doubt.Share, words.Point(doubt.At, names))
		case checkpoint.NaNWall:
			w.Kind, w.text = WarnNaNInMass, fmt.Sprintf("NaN cuts into the mass: the log density is NaN right beside the draws, for one at %s. If that is meant as a wall, return -Inf there or use Bounds. If not, the posterior is cut off, so mend the model.", words.Point(doubt.At, names))
		case checkpoint.Spreading:
			for _, j := range doubt.Params {
				w.Names = append(w.Names, names[j])
			}
			w.Kind, w.text = WarnRunaway, fmt.Sprintf("Draws of %s were still reaching new orders of magnitude when warm-up ended. The posterior may be improper: add a prior or bounds. If it is proper, raise MaxEvals.", words.List(w.Names))
		case checkpoint.TooNoisy:
			w.Kind, w.text = WarnNoisy, "The run gave up early, because chains cannot move in so much noise. Fix the simulator's seed, or average over more runs of it."
		case checkpoint.Unfinished:
			w.Kind, w.text = WarnRugged, fmt.Sprintf("Peaks that matter were still turning up when the search for modes ended, after %d evaluations. Raise SearchEvals, and MaxEvals if it is set.", doubt.Evals)
		case checkpoint.Unsearched:
			w.Kind, w.text = WarnRugged, "The chains settled on separate peaks, so there may be better ones. Allow a search, with a SearchEvals that is not negative."
		case checkpoint.Rangeless:
			w.Kind, w.text = WarnRugged, "The chains settled on several separate peaks, so there may be better ones further off. Give Priors, or Bounds at both ends, so that a search can cover the range."
		default:
			w.text = "The run ended before it could look for mass that the chains missed. Let it run longer."
		}
		warnings = append(warnings, w)
	}
	return warnings
}

func evidenceWarning(doubted, linesOnly bool) Warning {
	why := "a few points carry most of its weight, as happens with many parameters or a short run. The draws do not depend on it."
	if linesOnly {
		why = "LinesOnly draws no fresh points."
	} else if doubted {
		why = "the draws themselves are in doubt. Mend that first."
	}
	return Warning{WarnEvidence, nil, -1, "The evidence is left out, because " + why}
}

func modesWarnings(modes []Mode) []Warning {
	if len(modes) < 2 {
		return nil
	}
	var weights []string
	for _, m := range modes {
		weights = append(weights, fmt.Sprintf("%.2g", m.Weight))
	}
	return []Warning{{WarnModes, nil, -1, fmt.Sprintf(
		"The draws are in %d separate modes, with weights %s. A mean or an sd across modes misleads: see Result.Modes, or a plot.", len(modes), words.List(weights))}}
}
