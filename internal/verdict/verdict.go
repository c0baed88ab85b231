// Package verdict is the last step of a run. It says what is wrong with draws, from the draws
// and from the record of the checks. It knows nothing of how they were made, and leaves the
// wording to its caller.
package verdict

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// TrustedESS is the least ESS that passes when no other is asked for.
	TrustedESS = 400
	// noNoise is that below which an estimate does not vary with its seed, but only with rounding.
	noNoise = 1e-5
	// CostlyNoise is that from which a more precise estimate would take less time in all. The
	// best is near 1 (Pitt, Silva, Giordani and Kohn, Journal of Econometrics 171, 2012).
	CostlyNoise = 1.4
	// HopelessNoise is that from which chains hardly move.
	HopelessNoise = 2.2
)

// Sample is draws, as rows of a trace, and what is known of their parameters.
type Sample struct {
	Chains []draws.Table
	Bounds []transform.Bound
	Start  []float64
	// Single is whether the log density seems to be computed in single precision, and Noise
	// is its standard deviation over repeated calls.
	Single bool
	Noise  float64
	// Stochastic is whether the caller vouches for that noise, as that of an unbiased estimate.
	Stochastic bool
}

func (s *Sample) free() []int { return transform.Varying(s.Bounds) }

// Record is what a run says of its draws.
type Record struct {
	// Released is whether the draws got as far as being checked.
	Released bool
	Checks   []Check
	Doubts   []Finding
	Failed   bool // whether the caller's code or the disk ended the run
	Priors   bool
	WantESS  float64 // 0 if none was asked for
	// Mixing holds the diagnostics of the free parameters, or is nil if they are yet to be computed.
	Mixing []diag.Mixing
}

// Verdict says whether draws can be trusted.
type Verdict struct {
	Findings  []Finding
	Converged bool
	// Doubted is whether anything but their number stands against the draws, and so against
	// the evidence.
	Doubted bool
}

// Judge gives the verdict on a sample. It needs positive evidence: the draws must have been
// released, and no check may have been cut short. A check that was not made does not block in itself:
// the step that sees a sign of what it is for must leave a doubt.
func Judge(s *Sample, r Record) Verdict {
	v := Verdict{Findings: slices.Concat(s.findings(r), r.Doubts, r.unfinished())}
	if !r.Released && Has(r.Doubts, TooNoisy) {
		v.Findings = slices.Concat(s.noisy(), r.Doubts) // The rest would only advise a longer run.
	}
	v.Findings = withoutFalseNoise(v.Findings)
	if s.Stochastic && s.Noise < noNoise && r.completed(Noise) {
		v.Findings = append(v.Findings, Finding{Kind: Unseeded})
	}
	blocked := slices.ContainsFunc(v.Findings, Finding.Blocks)
	v.Converged = !blocked && !r.Failed
	v.Doubted = slices.ContainsFunc(v.Findings, func(f Finding) bool { return f.Blocks() && f.Kind != LowESS && f.Kind != RoughSD })
	return v
}

// findings returns what the draws themselves show.
func (s *Sample) findings(r Record) []Finding {
	if !slices.ContainsFunc(s.Chains, func(t draws.Table) bool { return t.Rows() > 0 }) {
		return append(s.noisy(), Finding{Kind: Empty})
	}
	free, wantESS := s.free(), cmp.Or(r.WantESS, TrustedESS)
	mixing := r.Mixing
	if mixing == nil {
		mixing = s.diagnose(free, wantESS)
	}
	ofMixing := s.Mixing(free, mixing, wantESS)
	if len(ofMixing) == 0 {
		ofMixing = about(RoughSD, s.roughSDs(mixing, wantESS), 0, 0)
	}
	if !r.Released && s.Chains[0].Rows() < LeastDraws { // Rough draws are expected to be too few to diagnose.
		ofMixing = slices.DeleteFunc(ofMixing, func(f Finding) bool { return f.Kind == Undefined })
	}
	return slices.Concat(s.noisy(), s.Faults(), s.drifting(free, mixing), ofMixing)
}

func (r Record) completed(name CheckName) bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Name == name && c.Status == Complete })
}

// unfinished returns a finding for each check that the draws lack.
func (r Record) unfinished() (findings []Finding) {
	if !r.Released {
		return []Finding{{Kind: Unaudited}}
	}
	for _, wanted := range AllChecks(CutShort) {
		c := wanted
		if i := slices.IndexFunc(r.Checks, func(c Check) bool { return c.Name == wanted.Name }); i >= 0 {
			c = r.Checks[i]
		}
		switch {
		case !slices.Contains([]Status{Complete, NotMade, NotRecorded}, c.Status):
			findings = append(findings, Finding{Kind: CheckCut, Check: c.Name})
		case c.Name == Search && c.Status == NotMade && r.Priors:
			findings = append(findings, Finding{Kind: EvidenceUnsearched})
		}
	}
	return findings
}
