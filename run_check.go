package nurs

import (
	"fmt"
	"strings"

	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/wording"
	"github.com/nurs/nurs/internal/words"
)

// CheckKind identifies something that a run does before it trusts its draws.
type CheckKind string

const (
	// CheckSearch is the search for other modes. With Priors or SearchEvals, or on signs of
	// several peaks, it covers the priors and the bounds. Otherwise it tries a few far starts.
	CheckSearch CheckKind = "search"
	// CheckPeaks is the estimate of the mass of each peak that the search found.
	CheckPeaks CheckKind = "peaks"
	// CheckAudit is the check for mass that the chains missed, such as a thin arm. It is not
	// made with LinesOnly, or above 32 free parameters.
	CheckAudit CheckKind = "audit"
	// CheckNecks is the check that the chains reach the narrow end of any funnel, such as a centred
	// hierarchy has. Up to 32 free parameters it is part of the audit. Above that it is made by Laplace's method,
	// but not with LinesOnly, a noisy density or over 500 parameters.
	CheckNecks CheckKind = "necks"
	// CheckModes is the sorting of the draws into modes. It counts as not made if the chains came
	// upon another cluster after it.
	CheckModes CheckKind = "modes"
	// CheckNoise is the test that the density gives one value at one point, or the measurement of
	// the noise of a [StochasticFunc].
	CheckNoise CheckKind = "noise"
)

// CheckStatus says how a check ended.
type CheckStatus string

const (
	// CheckComplete means that the check was made in full. Anything that it found is a Warning.
	CheckComplete CheckStatus = "complete"
	// CheckCutShort means that the run ended first. The run is then not converged.
	CheckCutShort CheckStatus = "cut short"
	// CheckNotMade means that the caller turned the check off, or that it has no power here.
	CheckNotMade CheckStatus = "not made"
	// CheckNotRecorded means that the draws are from a release that kept no record of its checks.
	CheckNotRecorded CheckStatus = "not recorded"
)

// Check says how one of a run's checks ended.
type Check struct {
	Kind   CheckKind
	Status CheckStatus
	// Draws is the number of points that a search drew from the priors and the bounds, if it
	// covered them. It is likely to find a mode that dominates ten of those points.
	Draws int64
	// Rangeless names the parameters that such a search could only try near the peaks, since
	// they have neither a prior nor two bounds.
	Rangeless []string
}

func newCheck(c verdict.Check, names []string) Check {
	return Check{CheckKind(c.Name), CheckStatus(c.Status), c.Draws, wording.Model{Names: names}.NamesOf(c.Rangeless)}
}

// String returns the check and its status, in words.
func (c Check) String() string { return c.subject() + ": " + string(c.Status) }

func (c Check) subject() string {
	switch {
	case c.Kind == CheckSearch && c.Draws > 0:
		return fmt.Sprintf("other modes (%d draws from the ranges)", c.Draws)
	case c.Kind == CheckSearch && c.Status == CheckComplete:
		return "other modes (a few far starts only)"
	case c.Kind == CheckSearch:
		return "other modes"
	case c.Kind == CheckPeaks:
		return "peak weights"
	case c.Kind == CheckAudit:
		return "missed mass"
	case c.Kind == CheckModes:
		return "mode count"
	}
	return string(c.Kind)
}

// checkLines returns a line for each status that any check has, and one for what the search
// had no range for.
func checkLines(checks []Check) (lines []string) {
	for _, status := range []CheckStatus{CheckComplete, CheckCutShort, CheckNotMade, CheckNotRecorded} {
		var subjects []string
		for _, c := range checks {
			if c.Status == status {
				subjects = append(subjects, c.subject())
			}
		}
		if subjects != nil {
			lines = append(lines, fmt.Sprintf("Checks %s: %s.", status, strings.Join(subjects, ", ")))
		}
	}
	for _, c := range checks {
		if c.Rangeless != nil {
			lines = append(lines, fmt.Sprintf("The search tried %s only near the peaks. Priors, or Bounds at both ends, would give it a range.", words.List(c.Rangeless)))
		}
	}
	return lines
}
