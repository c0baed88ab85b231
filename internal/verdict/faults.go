package verdict

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// inspected is about how many draws of each chain are looked at.
	inspected = 500
	// penaltyLevel is the log density below which a constant must stand for "impossible".
	// Constant densities are fine, but nobody adds a constant this low to one.
	penaltyLevel = -999
	// Rounding errors reach 1% of the density from hugeDouble, and 10% from hugeSingle in
	// single precision.
	hugeDouble, hugeSingle = 0x1p46, 0x1p20
	// limitShare is the share of the mass that may be at, or beyond, the limits of floating point.
	limitShare = 0.01
	// farAway is how many times the size of its start a parameter must be to have run away.
	farAway = 1e9
)

// inspect calls f with some evenly spaced rows of t, and their log densities.
func inspect(t draws.Table, f func(row []float64, logProb float64)) {
	for i := 0; i < t.Rows(); i += 1 + t.Rows()/inspected {
		f(t.Row(i), t.LogProb(i))
	}
}

// Faults returns the findings that no number of further draws would lift.
func (s *Sample) Faults() []Finding {
	return slices.Concat(s.plateau(), s.imprecise(), s.atLimit(), s.coarse())
}

func (s *Sample) plateau() []Finding {
	for c, t := range s.Chains {
		if t.Rows() < 2 || s.Single || t.LogProb(0) > penaltyLevel {
			continue
		}
		flat, moved := true, false
		inspect(t, func(row []float64, logProb float64) {
			flat = flat && logProb == t.LogProb(0)
			moved = moved || !slices.Equal(row[:len(s.Bounds)], t.Row(0)[:len(s.Bounds)])
		})
		if flat && moved {
			return []Finding{{Kind: Plateau, Chain: c, Value: t.LogProb(0)}}
		}
	}
	return nil
}

func (s *Sample) imprecise() []Finding {
	hugest := 0.0
	for _, t := range s.Chains {
		inspect(t, func(_ []float64, logProb float64) { hugest = max(hugest, math.Abs(logProb)) })
	}
	if hugest > hugeDouble || s.Single && hugest > hugeSingle {
		return []Finding{{Kind: Precision, Value: hugest}}
	}
	return nil
}

func (s *Sample) atLimit() []Finding {
	counts := make([]float64, len(s.Bounds))
	total := 0.0
	for _, t := range s.Chains {
		inspect(t, func(row []float64, _ float64) {
			total++
			for j := range s.Bounds {
				if transform.AtLimit(s.Bounds, row, j) {
					counts[j]++
				}
			}
		})
	}
	var params []int
	for j, n := range counts {
		if n > limitShare*total {
			params = append(params, j)
		}
	}
	return about(AtLimit, params, 0, 0)
}

// drifting finds unbounded parameters that have not converged and have gone vastly further
// than their start suggests.
func (s *Sample) drifting(columns []int, found []diag.Mixing) []Finding {
	var params []int
	for i, j := range columns {
		b := s.Bounds[j]
		if b.Kind == transform.Between || b.Kind == transform.Periodic || b.ManyToOne() || found[i].Rhat < maxRhat(len(columns)) {
			continue
		}
		ranAway := func(t draws.Table) bool {
			if t.Rows() == 0 {
				return false
			}
			last := t.Row(t.Rows() - 1)[j]
			return math.Abs(last) > farAway*max(1, math.Abs(s.Start[j])) && !b.AtLimit(last)
		}
		if slices.ContainsFunc(s.Chains, ranAway) {
			params = append(params, j)
		}
	}
	return about(Drifting, params, 0, 0)
}

func (s *Sample) noisy() []Finding {
	kind := Noisy
	switch {
	case s.Noise <= regime.HarmlessNoise || s.Stochastic && s.Noise < CostlyNoise:
		return nil
	case s.Stochastic && s.Noise < HopelessNoise:
		kind = Costly
	case s.Stochastic:
		kind = Hopeless
	}
	return []Finding{{Kind: kind, Value: s.Noise}}
}

// withoutFalseNoise drops a finding of noise where evaluations fail at random, since repeated
// calls then differ for that reason.
func withoutFalseNoise(findings []Finding) []Finding {
	if !slices.ContainsFunc(findings, func(f Finding) bool { return f.Kind == RandomFailures }) {
		return findings
	}
	return slices.DeleteFunc(findings, func(f Finding) bool { return f.Kind == Noisy })
}
