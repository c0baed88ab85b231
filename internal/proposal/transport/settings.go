package transport

// Settings holds the tuning values of a fit. Start from [Defaults], because a zero field
// means zero and not its default. Gains and slacks are log likelihoods in nats per draw.
type Settings struct {
	// Stop, unless it is nil, is polled often by RefitLinear, FitCurved and Refine, on the
	// calling goroutine. Once it has returned true they return promptly, with no new map.
	Stop func() bool `json:"-"`

	// The fit of a linear map.

	// StuckScaleFactor shrinks the scale of a coordinate that never moved, because the old
	// scale must have been too large.
	StuckScaleFactor float64
	// ChanceFactor is how many times its variance the square of a correction to a mean or a log scale
	// must be, for any of it to be made. Otherwise a few effective draws would spoil a good map.
	ChanceFactor float64
	// WinsorTail is the probability in each tail that is left out of a coordinate's central
	// range, so that outliers do not set that range.
	WinsorTail float64
	// WinsorReach is how many central ranges a value may lie beyond that range before it is
	// pulled in. It is wide enough to leave a normal sample alone.
	WinsorReach float64

	// The size of a curved map.

	// MinDraws is how many draws FitCurved needs besides those for a row's parents, so
	// that even a row without parents has enough for its scale and skew.
	MinDraws int
	// DrawsPerParent is how many more draws each parent of a row needs, so that the
	// regression does not follow noise.
	DrawsPerParent int
	// AssumedParents is the most parents that a row is assumed to have when the draws are
	// first counted, since a large map may prove to be sparse.
	AssumedParents int
	// ParentBudget limits a row to ParentBudget/√d parents in d dimensions, because a row
	// costs the square of its number of parents.
	ParentBudget float64
	// FullBudgetDim is about the dimension beyond which only a share of that budget is
	// allowed, so that a larger fit costs little more. The share is FullBudgetDim/d plus
	// LeastBudgetShare, and at most 1.
	FullBudgetDim float64
	// LeastBudgetShare is the share of the budget that remains in any dimension, so that
	// rows of a large map keep some parents.
	LeastBudgetShare float64
	// HeavyTailRatio is the ratio of the central 98% range to the interquartile range
	// above which a coordinate has a heavy tail. A normal distribution has about 3.4.
	HeavyTailRatio float64

	// The choice of a row's nonlinear terms.

	// MaxTerms is the most terms that FitCurved gives a row, since each costs time at
	// every use of the map. The form of a hierarchy takes six, and a row with two scales needs more.
	MaxTerms int
	// LeadingParents is how many of a row's first parents may enter its terms. The order
	// of the rows puts the most influential coordinates first.
	LeadingParents int
	// TrailingParents is how many of a row's last parents may enter too, which serves a
	// model in which each coordinate depends on the one before.
	TrailingParents int
	// InteractionParents is how many of a row's first parents may also enter hinges,
	// products with other parents and scaled linear terms, which are too many to try for all.
	InteractionParents int
	// HingeDiscount multiplies a hinge's predicted gain, because of two terms that fit
	// alike the smooth one extrapolates better.
	HingeDiscount float64
	// MinTermGain is the least gain that repays the cost of a term, however many draws there are.
	MinTermGain float64
	// MinTermTotalGain is the least gain of a term summed over the effective draws. A
	// useless term gains a half by chance.
	MinTermTotalGain float64
	// SkewGainFactor is the gain that a skewed Shape needs, as a multiple of that for a
	// term, since it adds two coefficients.
	SkewGainFactor float64
	// MinEndSlope is the least Left or Right of a Shape. It keeps a fitted tail from being
	// much lighter than a normal one, where chains would stick.
	MinEndSlope float64
	// MaxEndSlope is the greatest, so that a few outliers cannot stretch a tail without
	// limit.
	MaxEndSlope float64
	// HyperTailStretch makes a hyperparameter's heavy tail heavier than a refinement finds it. Few points
	// lie far out, and a tail that is too thin there is visited so seldom that a short run can lack it.
	HyperTailStretch float64
	// ScoringSteps is the most Fisher scoring steps in one regression, which bounds the cost
	// of one that converges slowly.
	ScoringSteps int
	// ScoringTolerance is the change in the loss at which a regression ends. It is a little
	// under MinTermGain, since a smaller change seldom decides a term.
	ScoringTolerance float64

	// Refinement against the target's log density.

	// RefineDrawsPerCoefficient is how many draws Refine uses for each coefficient. Few
	// suffice, because the log density has no noise.
	RefineDrawsPerCoefficient int
	// RefineExtraDraws is how many more it uses, so that a small map still sees the tails.
	RefineExtraDraws int
	// RefineMinDrawsPerCoefficient is how many distinct draws it needs for each coefficient.
	// With fewer it could match the log density at the draws and be wrong between them.
	RefineMinDrawsPerCoefficient int
	// RefineMinExtraDraws is how many more it needs, so that the same holds for a small map.
	RefineMinExtraDraws int
	// RefineHighWeightShare is the share of its draws that are chosen for having the
	// greatest weights, since those are where chains would stick.
	RefineHighWeightShare float64
	// RefineLikelihoodWeight is the fall in the log of the variance of the log weights that is worth a nat of likelihood.
	// A map that runs off the draws loses tens of nats, and one that only sheds their noise a few.
	RefineLikelihoodWeight float64
	// RefineSteps is the most Gauss–Newton steps in a descent, which bounds its cost.
	RefineSteps int
	// RefineTolerance is the variance of the log weights at which a descent ends, because
	// nearly every proposal would already be accepted.
	RefineTolerance float64
	// RefineStallRatio ends a descent when a step leaves at least this share of the
	// variance, because later steps seldom gain more.
	RefineStallRatio float64
	// BackfitSweeps is the most sweeps over the rows in solving for one step, which need
	// not be exact.
	BackfitSweeps int
	// BackfitStallRatio ends those sweeps when one leaves more than this share of the sum of
	// squares, because later ones gain little.
	BackfitStallRatio float64

	// The choice among maps.

	// LikelihoodSlack is how far, beyond sampling noise, a match may fall short of the
	// likeliest before Best penalises it. It spares a fit that reaches beyond the draws.
	LikelihoodSlack float64

	// The necks of hierarchies.

	// NeckQuantile is the quantile of a row's scale that stands for the narrowest part of a
	// neck. The minimum would be too noisy.
	NeckQuantile float64
	// NeckShrinkage is the least ratio of the median of a row's scale to that quantile
	// for its neck to be closed, so that the scale is seen to shrink.
	NeckShrinkage float64
	// CloseNeckSlack is the likelihood that closing a neck may lose, since its benefit
	// lies beyond the draws.
	CloseNeckSlack float64

	// HierarchySlack is the likelihood that a row may lose to the form of a normal hierarchy. It is generous,
	// because one row left out blocks the neck for all.
	HierarchySlack float64
	// TypicalHierarchySlack is what three in four of HierarchyTrials rows may lose. A normal hierarchy's
	// lose nothing, and so many rows let that pass over a few that are not of the group.
	TypicalHierarchySlack float64
	HierarchyTrials       int
	// MinHierarchySlope is the least slope of the groups' log scales in a hyperparameter
	// that suggests a hierarchy. The slope's sign is ignored.
	MinHierarchySlope float64
	// MaxVarianceSlope is the greatest slope at which the hyperparameter is taken for a log
	// variance or log precision. That has slope ½ deep in the neck, and the bound adds a
	// little for noise. It is nearer ½ than 1, since data lessen a slope where no shrinkage shows it.
	MaxVarianceSlope float64
	// MaxSDSlope is the like bound for a log standard deviation, which has slope 1.
	MaxSDSlope float64

	// The terms that Refine adds.

	// ExtendRounds is the most times that it adds terms, since each costs another descent.
	ExtendRounds int
	// ExtendThreshold is the variance of the log weights below which the map is too good
	// to be worth a first round.
	ExtendThreshold float64
	// ExtendThresholdRise is added to that threshold after each round, since later
	// rounds gain less.
	ExtendThresholdRise float64
	// ExtendDrawsPerCoefficient is how many draws must remain for each coefficient after
	// terms are added, so that the map does not merely interpolate them.
	ExtendDrawsPerCoefficient int
	// ExtendMinGain is the least fall in the variance of the log weights that repays a term.
	ExtendMinGain float64
	// ExtendGainOverChance is how many times the gain of a useless term a new term must
	// make, since it is the best of many.
	ExtendGainOverChance float64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		StuckScaleFactor: 0.1,
		ChanceFactor:     2,
		WinsorTail:       0.1,
		WinsorReach:      2,

		MinDraws:         50,
		DrawsPerParent:   10,
		AssumedParents:   20,
		ParentBudget:     512,
		FullBudgetDim:    64,
		LeastBudgetShare: 0.3,
		HeavyTailRatio:   6,

		MaxTerms:           9,
		LeadingParents:     10,
		TrailingParents:    2,
		InteractionParents: 3,
		HingeDiscount:      0.5,
		MinTermGain:        0.004,
		MinTermTotalGain:   4,
		SkewGainFactor:     1.5,
		MinEndSlope:        0.3,
		MaxEndSlope:        8,
		HyperTailStretch:   2,
		ScoringSteps:       15,
		ScoringTolerance:   0.003,

		RefineDrawsPerCoefficient:    4,
		RefineExtraDraws:             300,
		RefineMinDrawsPerCoefficient: 2,
		RefineMinExtraDraws:          20,
		RefineHighWeightShare:        0.25,
		RefineLikelihoodWeight:       0.2,
		RefineSteps:                  12,
		RefineTolerance:              1e-4,
		RefineStallRatio:             0.85,
		BackfitSweeps:                20,
		BackfitStallRatio:            0.95,

		LikelihoodSlack: 0.05,

		NeckQuantile:   0.02,
		NeckShrinkage:  3,
		CloseNeckSlack: 0.02,

		HierarchySlack:        0.3,
		TypicalHierarchySlack: 0.01,
		HierarchyTrials:       9,
		MinHierarchySlope:     0.25,
		MaxVarianceSlope:      0.65,
		MaxSDSlope:            1.4,

		ExtendRounds:              2,
		ExtendThreshold:           0.01,
		ExtendThresholdRise:       0.1,
		ExtendDrawsPerCoefficient: 3,
		ExtendMinGain:             0.001,
		ExtendGainOverChance:      8,
	}
}

// never is the Stop of work that is too short to interrupt.
func never() bool { return false }

// latch returns a Stop that is not nil and that stays true once stop has been true. An
// inner loop may then leave its work unfinished, because its caller is sure to stop too.
func latch(stop func() bool) func() bool {
	if stop == nil {
		return never
	}
	stopped := false
	return func() bool {
		stopped = stopped || stop()
		return stopped
	}
}
