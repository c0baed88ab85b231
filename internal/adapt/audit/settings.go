package audit

import "github.com/nurs/nurs/internal/search/climb"

// Settings holds the tuning values of the audit.
type Settings struct {
	// MostSamples and MostSources bound the archive, and so the time and memory of a fit.
	MostSamples, MostSources int

	// Heavy is the importance weight from which a point gets a component between epochs,
	// and ThoroughHeavy the same in a thorough exploration. The weights' mean is 1, and the mouth
	// of a thin arm may raise them little.
	Heavy, ThoroughHeavy float64
	// Lacking is the weight from which the mass at a point counts as one that the proposal lacks.
	Lacking float64
	// Paths is how many heavy points are followed at once. Among many parameters it is only as many
	// as WaveEvals pays for, since a component then costs much and covers little.
	Paths, WaveEvals int
	// Waves is the most components that are added along one path, and OpeningWaves how many
	// of the waves may start new paths.
	Waves, OpeningWaves int
	// DrawsPerDim is the draws from a new component for each dimension, which is enough to
	// show whether the mass goes on beyond it.
	DrawsPerDim int
	// WorthFollowing is the share of the mass that a component must find for its path to go on.
	WorthFollowing float64
	// Understatement is the factor, for each dimension, by which a Gaussian may understate the
	// mass about the tip of an arm that bends.
	Understatement float64
	// A path ends in any case once MostBarren components in a row have each found less than Barren.
	Barren     float64
	MostBarren int
	// LeastShare is what a new component gets, so that the fit can tell whether it is of use.
	LeastShare float64
	// UnconstrainedShare is the share of new components that are in unconstrained
	// coordinates, where the caller's differ. The caller's serve more often.
	UnconstrainedShare float64

	// WideDraws is how many points a thorough exploration draws from just beyond the chains' draws.
	WideDraws int

	// RareShare is the share of an epoch's proposals for which a chain must stay at a point,
	// for visits to such points to be too rare to trust.
	RareShare float64
	// Tolerated is the share of the mass that the draws may lack. It is under one standard
	// error of a 5% quantile, at a thousand effective draws.
	Tolerated float64

	// A tail may have more of the mass than of the draws by TailErrors
	// standard errors, and by TailSlack for the error of Laplace's method.
	TailErrors, TailSlack float64
	// NeckPoints is how many points are kept from tails that lack mass. They fix the few coefficients of each
	// row of a map that matter there, and are still a small part of its fit.
	NeckPoints int
	// Climb is for the walks along those tails.
	Climb climb.Settings

	// PilotSweeps is the length of the first pilot run at a peak. Each further one is twice
	// as long as the last.
	PilotSweeps int
	// Resolved is the share of the mass that one sample may stand for, at a typical point
	// of a peak that counts as weighed.
	Resolved float64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		MostSamples: 8000, MostSources: 40,
		Heavy: 7, ThoroughHeavy: 1.5, Lacking: 5,
		Paths: 6, WaveEvals: 1100, Waves: 16, OpeningWaves: 2, DrawsPerDim: 10,
		WorthFollowing: 0.001, Understatement: 1.9, Barren: 0.0003, MostBarren: 2,
		LeastShare: 0.005, UnconstrainedShare: 0.3,
		WideDraws: 300,
		RareShare: 0.005, Tolerated: 0.005,
		TailErrors: 3, TailSlack: 0.004, NeckPoints: 200, Climb: climb.Defaults(),
		PilotSweeps: 3, Resolved: 0.005,
	}
}
