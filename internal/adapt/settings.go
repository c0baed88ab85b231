package adapt

import (
	"github.com/nurs/nurs/internal/adapt/audit"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
)

// Settings holds the tuning values of adaptation.
type Settings struct {
	Transport transport.Settings
	Mixture   proposal.Settings
	Audit     audit.Settings

	// The first epoch has FirstEvals evaluations, FirstEvalsPerDim more for each dimension,
	// and half as many again for each component. That is about enough to fit a linear map.
	FirstEvals, FirstEvalsPerDim float64
	// Growth is the length of an epoch over that of the last. While the density is still
	// rising it is ClimbingGrowth, since short epochs follow a moving target better. Once
	// draws are released it is ReleasedGrowth, since the proposal is then good and fits take time.
	Growth, ClimbingGrowth, ReleasedGrowth float64

	// Warm-up ends once an epoch is worth EnoughESS effective draws and EnoughESSPerDim more
	// for each dimension, but no more than MostEnoughESS, since its successors go on learning.
	EnoughESS, EnoughESSPerDim, MostEnoughESS float64
	// If an epoch has not raised the effective draws for an evaluation by WarmupGain, StalledShare
	// of those will do, and Tolerable does not apply. More warm-up would only throw away draws as good as
	// the kept ones.
	WarmupGain, StalledShare float64
	// Tolerable is the share of the mass that the proposal may just have lacked, by then.
	Tolerable float64
	// Exact is a variance of the log weights so small that no better fit would pay.
	Exact float64

	// LeastSpend is the least share of the evaluations for each local move. These are the net
	// for whatever the fit has not seen: a narrow neck, a long tail. 0 turns a move off.
	LeastSpend LocalSpend
	// Independence proposals get at least AuditedSpend where the audit or the evidence
	// needs them, and otherwise UnauditedSpend, which is enough to see whether they pay.
	AuditedSpend, UnauditedSpend float64
	// FirstSpend is their share in the first epoch, before anything is measured.
	FirstSpend float64
	// FreelyAccepted is the acceptance rate below which their worth is discounted. Failures
	// then come in long runs at heavy points, which the mean jump does not show.
	FreelyAccepted float64

	// PeakShare is the first share of the component on a lone peak. It keeps the bulk covered
	// when the maps are drawn out by arms or tails.
	PeakShare float64
	// CurvedGain is the share by which a curved fit must lower the variance of the log weights
	// to have paid.
	CurvedGain float64
	// WorkPerEval divides the square of a curved map's size, to give the evaluations between its first
	// two fits. A small map is then fitted after every epoch, and a large one takes about as much time
	// as the moves do.
	WorkPerEval float64
	// StepsBefore and StepsAfter are the steps of EM before and after new components are added.
	StepsBefore, StepsAfter int
}

// LocalSpend holds a share of the evaluations for each local move.
type LocalSpend struct {
	Orbit, Step, BlockArc float64
	// HyperArc applies only if a large map has found hyperparameters. It is large, since they are the
	// slowest coordinates and yet count for little in a move's worth.
	HyperArc float64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		Transport: transport.Defaults(), Mixture: proposal.Defaults(), Audit: audit.Defaults(),

		FirstEvals: 300, FirstEvalsPerDim: 40,
		Growth: 1.35, ClimbingGrowth: 1.1, ReleasedGrowth: 2,
		EnoughESS: 25, EnoughESSPerDim: 5, MostEnoughESS: 125, Tolerable: 0.02, Exact: 0.02,
		WarmupGain: 0.2, StalledShare: 0.4,

		LeastSpend:   LocalSpend{Orbit: 0.03, Step: 0.03, BlockArc: 0.04, HyperArc: 0.25},
		AuditedSpend: 0.4, UnauditedSpend: 0.03, FirstSpend: 0.6, FreelyAccepted: 0.4,

		PeakShare: 0.2, CurvedGain: 0.1, WorkPerEval: 130, StepsBefore: 2, StepsAfter: 4,
	}
}
