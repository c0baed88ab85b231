package verdict

import "slices"

// Kind is a kind of finding. Each says what its Finding holds.
type Kind string

// These are found in the draws themselves.
const (
	Undefined Kind = "undefined" // Params have no R-hat or ESS
	Empty     Kind = "empty"     // some chains have no draws
	Rhat      Kind = "rhat"      // the chains disagree on Params, by up to Value
	LowESS    Kind = "low ess"   // Params have as few as Value effective draws, against Limit
	RoughSD   Kind = "rough sd"  // a stay in a tail leaves the sd of Params imprecise
	Stray     Kind = "stray"     // Chain alone disagrees on Params[0]
	Plateau   Kind = "plateau"   // Chain sat on the log density Value
	Precision Kind = "precision" // the log density is as large as Value
	Noisy     Kind = "noisy"     // the log density has noise of sd Value
	Costly    Kind = "costly"    // the same of an unbiased estimate, for which that is more than pays
	Hopeless  Kind = "hopeless"  // the same, and too much for chains to be trusted
	Unseeded  Kind = "unseeded"  // an estimate is the same for every seed
	AtLimit   Kind = "at limit"  // Params ran to the limits of floating point
	Coarse    Kind = "coarse"    // the mass of Params spans only a few floating-point numbers
	Drifting  Kind = "drifting"  // Params ran far away
)

// These are found in the record of the checks.
const (
	Unaudited          Kind = "unaudited" // the run ended before its draws were checked at all
	CheckCut           Kind = "cut short" // the run ended before Check did
	EvidenceUnsearched Kind = "no search" // the evidence has no search behind it
)

// These are the doubts, which the draws cannot show. Checkpoints store them under these names.
const (
	MissedMass      Kind = "missed mass"       // the chains left out the share Value of the mass, about At
	Unweighed       Kind = "unweighed peak"    // the mass of the peak near At is not known
	Unweighable     Kind = "unweighable peak"  // the same, and this run has no means to weigh it
	Unreached       Kind = "unreached peak"    // climbs stall short of their peaks, and one that was left as too low ended at At
	LostStart       Kind = "lost start"        // a chain was started among mass at At, and no draw is like that place
	UncheckedNeck   Kind = "unchecked neck"    // Params are scales of a hierarchy, whose neck could not be checked
	Unfinished      Kind = "unfinished search" // peaks were still turning up after Evals evaluations
	TooManyModes    Kind = "too many modes"    // more than Value peaks matter
	TiedIntegers    Kind = "tied integers"     // Params can change only together, and not by single steps
	Unsearched      Kind = "unsearched"        // the chains settled apart, and a search was forbidden
	Rangeless       Kind = "rangeless"         // they settled far apart, and a search had no range to cover
	NaNWall         Kind = "nan wall"          // evaluations fail right beside the draws, as at At
	FailuresCut     Kind = "failures cut"      // the same, and over enough of the mass to bias them
	RandomFailures  Kind = "random failures"   // the share Value of them fail there, and work if tried again
	TooNoisy        Kind = "too noisy"         // the run gave up because of the noise
	NoisyPlace      Kind = "noisy place"       // an estimate has noise of sd Value at At, where there may be mass
	Spreading       Kind = "spreading"         // Params were still reaching new orders of magnitude
	Unrepresentable Kind = "unrepresentable"   // floating point cannot hold the share Value of Params' mass
	NilPriors       Kind = "nil priors"        // the target was taken to hold the priors of Params
	FlatLikelihood  Kind = "flat likelihood"   // the log likelihood is Value at every draw
	Penalty         Kind = "penalty"           // the same, and so low that it must stand for impossible
)

// Finding is one thing that is, or may be, wrong with draws.
type Finding struct {
	Kind         Kind
	Params       []int
	Chain        int
	At           []float64 // a point, in the caller's coordinates
	Value, Limit float64
	Evals        int64
	Check        CheckName
}

// Blocks reports whether f stands against the draws. The others are only worth knowing.
func (f Finding) Blocks() bool {
	return !slices.Contains([]Kind{NaNWall, Costly, Unseeded, FlatLikelihood, NilPriors, EvidenceUnsearched}, f.Kind)
}

// Has reports whether any of some findings is of one of the given kinds.
func Has(findings []Finding, kinds ...Kind) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return slices.Contains(kinds, f.Kind) })
}

// about returns a finding about the given parameters, or none if there are none.
func about(kind Kind, params []int, value, limit float64) []Finding {
	if len(params) == 0 {
		return nil
	}
	return []Finding{{Kind: kind, Params: params, Value: value, Limit: limit}}
}

// CheckName names something that a run does to be able to trust its draws.
type CheckName string

// Checkpoints store these names.
const (
	Search CheckName = "search" // for other modes
	Peaks  CheckName = "peaks"  // the weighing of those that were found
	Audit  CheckName = "audit"  // for mass that the chains missed
	Necks  CheckName = "necks"  // the same, in the necks of hierarchies
	Modes  CheckName = "modes"  // the telling apart of the draws' modes
	Noise  CheckName = "noise"  // in the density
)

// Status is how a check ended.
type Status string

// Checkpoints store all but the last of these.
const (
	Complete    Status = "complete"
	CutShort    Status = "cut short"    // by the end of the run
	NotMade     Status = "not made"     // since the caller turned it off, or it has no power
	NotRecorded Status = "not recorded" // by an earlier release
)

// Check is how one check ended.
type Check struct {
	Name   CheckName
	Status Status
	// For a Search that covered the ranges, Draws is the points that it drew from them, and
	// Rangeless the parameters that had none.
	Draws     int64
	Rangeless []int
}

// AllChecks returns every check, with the given status.
func AllChecks(status Status) (checks []Check) {
	for _, name := range []CheckName{Search, Peaks, Audit, Necks, Modes, Noise} {
		checks = append(checks, Check{Name: name, Status: status})
	}
	return checks
}

// With returns a copy of checks in which c has the place of any of its name.
func With(checks []Check, c Check) []Check {
	i := slices.IndexFunc(checks, func(known Check) bool { return known.Name == c.Name })
	if i < 0 {
		return append(slices.Clip(checks), c)
	}
	return slices.Replace(slices.Clone(checks), i, i+1, c)
}
