// Package wording puts the verdict's findings into words. Each text names a cause and a cure.
package wording

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/words"
)

const (
	// allowMore is the cure for a run that ended too soon. One with no limit gives up by itself, which MaxEvals overrides.
	allowMore = "Allow more time, or raise or set MaxEvals, unless another warning names a cause."
	// newDirectory follows a cure that leaves the density as it was at the draws. A checkpoint would keep them, and their warning.
	newDirectory = "Then use a new Checkpoint directory, if there is one."
)

// Model is what the words need to know of a run.
type Model struct {
	Names []string
	// Priors is true of a run with a PriorTransform too.
	Priors, PriorTransform, Stochastic bool
	// AnySampler is for draws that need not be a Run's, and OneChain for those of a single chain.
	AnySampler, OneChain bool
}

// Text says what a finding means, and what to do about it.
func (say Model) Text(f verdict.Finding) string {
	f.At = f.At[:min(len(f.At), len(say.Names))] // Any more are latent columns.
	params := words.List(say.NamesOf(f.Params))
	return cmp.Or(say.ofDraws(f, params), say.ofRun(f, params))
}

// NamesOf returns the names of some parameters.
func (say Model) NamesOf(params []int) (names []string) {
	for _, j := range params {
		names = append(names, say.Names[j])
	}
	return names
}

// ofDraws words what the draws themselves show. It returns nothing for any other finding.
func (say Model) ofDraws(f verdict.Finding, params string) string {
	disagreeing, drawMore := "chains", "Allow more time, raise Draws if you set it, or raise or set MaxEvals, unless another warning names a cause."
	if say.OneChain {
		disagreeing = "halves of the chain"
	}
	if say.Stochastic {
		drawMore += " Chains stick wherever the estimate is noisy, so more particles may do more."
	}
	if say.AnySampler {
		drawMore = "Run longer."
	}
	switch f.Kind {
	case verdict.Undefined:
		return fmt.Sprintf("R-hat or ESS is undefined for %s: there are too few draws, or they hardly vary. Run longer, or fix a parameter that can take only one value.", params)
	case verdict.Empty:
		return "Some chains have no draws, so the diagnostics leave them out. Run longer, unless another warning names a cause."
	case verdict.Rhat:
		return fmt.Sprintf("The %s disagree on %s (R-hat up to %.3f). Run longer; if that does not help, look for separate modes or reparameterise.", disagreeing, params, f.Value)
	case verdict.LowESS:
		return fmt.Sprintf("Too few effective draws of %s (as few as %.0f, where %.0f are needed). %s", params, math.Floor(f.Value), f.Limit, drawMore)
	case verdict.RoughSD:
		return fmt.Sprintf("Too few effective draws for the standard deviation of %s: a chain stayed long in a tail. %s", params, drawMore)
	case verdict.Stray:
		return fmt.Sprintf("The other chains agree on %s, but chain %d does not. It may be stuck in a tail, or be in another mode. Run longer; if it stays apart, and its log densities are far lower than theirs, move its start.", params, f.Chain)
	case verdict.Plateau:
		return fmt.Sprintf("Every draw of chain %d has the log density %v, which looks like a placeholder for impossible points. Return -Inf at such points, and start at a possible one.", f.Chain, f.Value)
	case verdict.Penalty:
		return fmt.Sprintf("The log likelihood is the same at every draw, %.6g, which looks like a placeholder for impossible points. Give a start at a possible point, or narrower priors.", f.Value)
	case verdict.FlatLikelihood:
		return "The target is the same at every draw, so the draws follow only the priors and the bounds. If that is not meant, check that the target uses the parameters and gives -Inf where its model fails, or give a start where it varies."
	case verdict.Precision:
		return fmt.Sprintf("The log density reaches %.3g in size, where precision is lost to rounding. Leave large constants out of it, and compute it in float64.", f.Value)
	case verdict.Noisy:
		return fmt.Sprintf("The log density is noisy: where the chains are, repeated calls at one point vary with an sd of about %.2g. If it is the log of an unbiased estimate, as from a particle filter, pass it as a StochasticFunc. Otherwise fix the simulator's seed. %s", f.Value, newDirectory)
	case verdict.Costly:
		return "The estimate's noise slows the run, though it does not bias it. " + particlesAdvice(f.Value)
	case verdict.Unseeded:
		return "The StochasticFunc gives the same value for every seed. That is harmless if it is exact. If it draws random numbers from a seed of its own, the draws and the evidence are biased: take them from the seed that it is given."
	case verdict.Hopeless:
		return "The estimate is too noisy for the draws to be trusted. " + particlesAdvice(f.Value)
	case verdict.AtLimit:
		return fmt.Sprintf("Draws of %s ran to the limits of floating point. %s", params, say.runawayAdvice())
	case verdict.Coarse:
		return fmt.Sprintf("Floating point is too coarse for %s: the draws span only a few of the values that it can take there, so rounding shapes them. Sample its offset from a nearby value instead. If it is near zero, narrower bounds or a narrower prior will do.", params)
	case verdict.NilPriors:
		return fmt.Sprintf("The evidence takes the target to include a normalised prior of %s, since Priors has nil there. Bounds add none. If it has none, give one in Priors before comparing models.", params)
	case verdict.Drifting:
		return fmt.Sprintf("Draws of %s ran far away and did not settle. %s", params, say.runawayAdvice())
	case verdict.Spreading:
		return fmt.Sprintf("Draws of %s were still reaching new orders of magnitude when the run ended. %s Otherwise raise or set MaxEvals.", params, say.runawayAdvice())
	case verdict.Unrepresentable:
		return fmt.Sprintf("About %s of the mass of %s is too large, too small or too close to a bound for floating point to hold. Sample its log or its logit instead, or use a less extreme prior.", percentage(f.Value), params)
	}
	return ""
}

// runawayAdvice does not call a posterior improper if the caller gave priors.
func (say Model) runawayAdvice() string {
	if say.PriorTransform {
		return "The data may lie further out in the prior than PriorTransform can reach, which is about 7 sd of a normal: widen that prior, or state it in Priors. If the prior allows extreme values, use a less extreme one."
	}
	if say.Priors {
		return "If it has a prior, the prior allows extreme values: sample its log or its logit instead, or use a less extreme prior. If it has none, give it one."
	}
	return "The posterior may be improper: check that the density depends on each, and add a prior or bounds."
}

// ofRun words what the record of the run shows.
func (say Model) ofRun(f verdict.Finding, params string) string {
	switch f.Kind {
	case verdict.MissedMass:
		return fmt.Sprintf("The chains missed about %s of the mass, around %s, and the run ended before it had mended that. %s If a scale parameter is near zero there, use the non-centred parameterisation.", percentage(f.Value), words.Point(f.At, say.Names), allowMore)
	case verdict.Unweighed:
		// Bounds would normalise the priors again, and so spoil the comparison.
		return fmt.Sprintf("The search found a peak near %s whose mass could not be weighed against the rest. %s Or fit each mode by itself, with -Inf elsewhere, and compare the evidences.", words.Point(f.At, say.Names), allowMore)
	case verdict.Unreached:
		return fmt.Sprintf("The search's climbs stall well short of their peaks, as on a thin curved ridge, so one that ended near %s may have led to more mass than the draws have. Start from the best fit of an optimiser, or reparameterise, and compare the evidence.", words.Point(f.At, say.Names))
	case verdict.LostStart:
		return fmt.Sprintf("A chain was started near %s, where there may be as much mass as the draws have, and the chains seldom or never go there. If the posterior has two parts, such as a spike and a slab, fit each by itself and compare the evidences.", words.Point(f.At, say.Names))
	case verdict.Unweighable:
		return fmt.Sprintf("The search found a second peak, near %s, and peaks cannot be weighed with LinesOnly or above %d parameters. Leave LinesOnly off, or fit each mode by itself within Bounds, which does not give their weights.", words.Point(f.At, say.Names), regime.DenseLimit)
	case verdict.UncheckedNeck:
		return fmt.Sprintf("The widths of many parameters depend on %s, and the run could not check that the chains reach the narrow end of that funnel. Use the non-centred parameterisation.", params)
	case verdict.NaNWall:
		return fmt.Sprintf("The model fails or gives NaN right beside the draws, for example at %s, so a tail may be cut short. If that is meant, return -Inf there or use Bounds. If not, fix the model. %s", words.Point(f.At, say.Names), newDirectory)
	case verdict.FailuresCut:
		return fmt.Sprintf("The model fails or gives NaN right beside the draws, for example at %s, and that cuts the posterior off. If the cut is meant, return -Inf there or use Bounds. If not, fix the model. %s", words.Point(f.At, say.Names), newDirectory)
	case verdict.RandomFailures:
		return fmt.Sprintf("About %s of evaluations among the draws fail or give NaN at random: the same point works when it is tried again. That biases the evidence, and the draws too if some places fail more often. Look for uninitialised memory, state shared between calls or a time limit, or repeat a failed call inside the model. %s", percentage(f.Value), newDirectory)
	case verdict.NoisyPlace:
		if !say.Stochastic {
			return fmt.Sprintf("The log density is so rough near %s, with an sd of about %.2g, that the chains may have missed mass there. Make the model more precise there, unless another warning names a cause.", words.Point(f.At, say.Names), f.Value)
		}
		return fmt.Sprintf("The estimate is so noisy near %s that the chains may have missed mass there. Its log has an sd of about %.2g at that point. Use about %.0f times as many particles, or an estimator that works better there.", words.Point(f.At, say.Names), f.Value, math.Round(f.Value*f.Value))
	case verdict.TooNoisy:
		return "The run gave up early, because chains cannot move in so much noise. Running longer will not help until the noise is reduced."
	case verdict.Unfinished:
		return fmt.Sprintf("The search for modes was still finding important peaks when it ended, after %d evaluations. Raise SearchEvals.", f.Evals)
	case verdict.TooManyModes:
		return fmt.Sprintf("The density has more than %.0f important modes, which is too many to weigh. They are often copies under a symmetry, such as a sign or an order of labels: remove it with Bounds, or reparameterise.", f.Value)
	case verdict.TiedIntegers:
		return fmt.Sprintf("The integers %s are tied to each other, so they may have other solutions that no small step leads to. Sample one of them and sum over the others inside the model, or fix one.", params)
	case verdict.Unsearched:
		return "The chains settled on separate peaks, so there may be better ones. Allow a search, with a SearchEvals that is not negative."
	case verdict.Rangeless:
		return "The chains settled on several separate peaks, so there may be better ones further off. Give Priors, or Bounds at both ends, so that a search can cover the range."
	case verdict.EvidenceUnsearched:
		return "The search for modes was turned off, so the evidence counts only the modes that the chains came upon. Leave SearchEvals at 0 before comparing models by it. " + newDirectory
	case verdict.CheckCut:
		return cutShort(f.Check)
	case verdict.Unaudited:
		return "The run ended before it could look for mass that the chains missed, or tell the modes apart. Any draws are rough and unchecked, and may be from warm-up. " + allowMore
	}
	return fmt.Sprintf("A later release recorded a warning about these draws: %s.", words.Name(string(f.Kind)+" "+params))
}

// cutShort words a check that a limit ended. Only the draws of an earlier release can be released with one.
func cutShort(check verdict.CheckName) string {
	const advice = " Raise MaxEvals, or set it if the run had no such limit."
	switch check {
	case verdict.Search:
		return "The budget ran out during the search for modes, so there may be others." + advice
	case verdict.Modes:
		return "The budget ran out before the modes were told apart, so the number of modes is not known." + advice
	case verdict.Noise:
		return "The budget ran out before the density was checked for noise." + advice
	}
	return "The budget ran out during the check for mass that the chains missed." + advice
}

// percentage gives a share to two digits, and with no exponent if it rounds to 100%.
func percentage(share float64) string {
	const percent, twoDigits = 100, 10
	if percent*share >= twoDigits {
		return fmt.Sprintf("%.0f%%", percent*share)
	}
	return fmt.Sprintf("%.2g%%", percent*share)
}

// particlesAdvice says how to bring noise of some sd down to 1. Its variance falls as one over the particles.
func particlesAdvice(sd float64) string {
	return fmt.Sprintf("Where the chains are, its log has an sd of about %.2g. Use about %.0f times as many particles, to bring that to 1, and a new Checkpoint directory if there is one.", sd, math.Round(sd*sd))
}

// Failures says that so many of some evaluations failed, such as at a point. The cause there is "" for NaN.
func Failures(count, evals int64, at, cause string) string {
	what := "The log density was NaN"
	if cause != "" {
		what, at = "The model failed", at+" ("+words.Name(cause)+")"
	}
	return fmt.Sprintf("%s in %d of %d evaluations, for example at %s. That counted as zero density; check that the model is meant to exclude such points.", what, count, evals, at)
}

// Interrupted says that err ended a run, in warm-up or in sampling.
func Interrupted(err error, sampling bool) string {
	phase := "warm-up"
	if sampling {
		phase = "sampling"
	}
	return fmt.Sprintf("The run did not get beyond %s (%s). Mend any fault that this names. With a checkpoint, running it again continues it.", phase, words.Name(err.Error()))
}

// NoEvidence says why a run with priors has no evidence.
func NoEvidence(doubted, linesOnly bool) string {
	why := "a few points carry most of its weight, as happens with many parameters or a short run. The draws do not depend on it."
	if linesOnly {
		why = "LinesOnly makes no independence proposals. Leave it off to get one."
	} else if doubted {
		why = "the draws themselves are in doubt. Deal with the other warnings first."
	}
	return "The evidence is left out, because " + why
}

// Modes says that the draws are in several modes, with these weights.
func Modes(weights []float64) string {
	var figures []string
	for _, w := range weights {
		figures = append(figures, fmt.Sprintf("%.2g", w))
	}
	return fmt.Sprintf("The draws are in %d separate modes, with weights %s. A mean or an sd across modes misleads: see Result.Modes, or a plot.", len(weights), words.List(figures))
}

// HeavyTails says that the named quantities have heavy tails.
func HeavyTails(names []string) string {
	return fmt.Sprintf("A few draws carry much of the variance of %s, so the mean and sd may be further off than their errors say. If they are a tail and not a small mode, report quantiles, or the log of a positive quantity.", words.List(names))
}
