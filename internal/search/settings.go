package search

import "github.com/nurs/nurs/internal/search/climb"

// Settings holds the tuning values of a search.
type Settings struct {
	Climb climb.Settings

	// PilotSweeps is the sweeps of the coordinates that the pilot runs from the starts
	// make between them. Four each change a scale by up to 250 times.
	PilotSweeps int
	// StartClimbs is how many starts are climbed from without a test for a dip. A start far below a peak can have
	// a level path to it and yet belong to another. Among many parameters all but the first are tested, for the cost.
	StartClimbs int
	// Restarts is on how many scales the starts are scattered again once there are several basins. Climbs
	// from near a sensible start do better than those from all over the ranges.
	Restarts int

	// FarStarts is the number of climbs from far apart that a run from a start makes. Each
	// further basin that they find earns as many again, up to CountedBasins. Cheap ones go on,
	// up to MostFarStarts, until they have cost what the starts did, within FarStartEvals and
	// MostFarStartEvals.
	FarStarts, CountedBasins, MostFarStarts int
	FarStartEvals, MostFarStartEvals        int64
	// FarStartDraws is the draws from the range of which each far start is the best, so
	// that walls and absurd corners are passed over.
	FarStartDraws int
	// ClimbEvals, and as many again for every ten parameters, is what a climb from a far start may
	// cost while it is below the best peak. That keeps them to a small part of an easy run.
	ClimbEvals int64

	// PriorDraws is the least number of draws from the priors. It finds nearly every mode
	// that dominates a thousandth of them. RangeDraws is the same for a run without
	// priors, whose start is likely to be near the best mode.
	PriorDraws, RangeDraws int
	// Rounds is the number of batches in which those are made. What one round finds
	// saves climbs in the next.
	Rounds int
	// ScreenedShare is the share of a round's draws that each ranking offers, to be tested for
	// a dip on the way to a known peak. One ranking is by height, and two more
	// find a narrow mode beside a broad one.
	ScreenedShare float64
	// Each round climbs from up to StandOuts draws that showed no dip, if their excess is
	// StandOutFactor times the usual, which normal errors would hardly reach.
	StandOuts      int
	StandOutFactor float64
	// Fractions are the places on the way at which the test looks. The first is close, to
	// catch a slope that leads elsewhere.
	Fractions []float64
	// ScreenPeaks is how many of the nearest peaks a candidate is tested against.
	ScreenPeaks int
	// RandomClimbs is the most climbs in each round from draws that are not ranked or tested.
	// They find a low basin with a high peak.
	RandomClimbs int
	// ClimbBatch is how many climbs go together. More would suit workers, but the peak
	// that one finds often makes the next needless.
	ClimbBatch int
	// ClimbShare, times a round's draws, is what its climbs may cost while they find no
	// peak that matters. Beyond ten parameters it grows with the cost of a climb.
	ClimbShare float64
	// SpeculativeShare, times that, is what the random climbs and those from stand-outs may cost.
	SpeculativeShare float64
	// Reach limits the first step of a climb from a draw, in units of a quarter of the
	// range's middle 40%.
	Reach float64
	// Coarseness is the step of a climb's finite differences, as a share of the way that it may
	// have to go along each axis. Short steps jam on kinks, far below the peak.
	Coarseness float64
	// PollStep is the step along each coordinate, in the units of Reach, by which a new peak is
	// tested. It is too short to reach another hill.
	PollStep float64

	// LinePoints is the size of the lattice on which a line covers its coordinate's range. In a thorough
	// search it is FineLinePoints, which puts two in any hundredth of the range, or as many as FineLineEvals
	// allows for all the coordinates.
	LinePoints, FineLinePoints, FineLineEvals int
	// RuggedBumps is the local maxima on one such line, and RuggedBasins the basins in all,
	// from which the density counts as rugged.
	RuggedBumps, RuggedBasins int
	// ScansPerDim is the copies of a good peak, with a few coordinates drawn anew, that each
	// round tries for each parameter. A rugged density gets RuggedScans for each draw.
	ScansPerDim int
	RuggedScans float64
	// While Singletons basins within DoubtfulGap of the highest have been found only once, others as high are
	// likely to be unseen. The search then goes on, and at its limit leaves a doubt. It also goes on while that is
	// so of those within NearTop, and they are over NewShare of the finds there. Lower peaks may have no end.
	Singletons                     int
	NearTop, DoubtfulGap, NewShare float64

	// BaseEvals and EvalsPerDim make up the most that a search spends unless it is asked
	// for more.
	BaseEvals, EvalsPerDim int64
	// BlindEvals is the most that it spends while every draw has been impossible.
	BlindEvals int64

	// Matters is the gap in log mass, below the best peak, within which a peak prolongs the
	// search. Negligible is the gap beyond which it is not even weighed. Both allow for
	// the errors of a Laplace approximation. So chains can reach a mode with about a millionth of the mass.
	Matters, Negligible float64
	// Comparable is the gap within which a peak's width is measured, and within which it
	// says that the density is rugged. Lower ones are mostly climbs that stalled.
	Comparable float64
	// MostPeaks is the most that a proposal can give a component each.
	MostPeaks int
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		Climb: climb.Defaults(),

		PilotSweeps: 16, StartClimbs: 4, Restarts: 3,
		FarStarts: 3, CountedBasins: 4, MostFarStarts: 18, FarStartEvals: 400, MostFarStartEvals: 1500, FarStartDraws: 2, ClimbEvals: 200,
		PriorDraws: 6000, RangeDraws: 1200, Rounds: 3,
		ScreenedShare: 0.016, StandOuts: 2, StandOutFactor: 2.5,
		Fractions: screenFractions(), ScreenPeaks: 3,
		RandomClimbs: 6, ClimbBatch: 2, ClimbShare: 0.25, SpeculativeShare: 2, Reach: 1.5, Coarseness: 0.3, PollStep: 0.2,
		LinePoints: 20, FineLinePoints: 200, FineLineEvals: 2400,
		RuggedBumps: 3, RuggedBasins: 8, ScansPerDim: 20, RuggedScans: 0.5, Singletons: 2, NearTop: 30, DoubtfulGap: 10, NewShare: 0.05,
		BaseEvals: 50_000, EvalsPerDim: 10_000, BlindEvals: 200_000,
		Matters: 6, Negligible: 14, Comparable: 60, MostPeaks: 50,
	}
}

func screenFractions() []float64 {
	const close, early, middle, late, last = 0.02, 0.15, 0.35, 0.6, 0.85
	return []float64{close, early, middle, late, last}
}
