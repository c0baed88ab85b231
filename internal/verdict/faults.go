package verdict

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

// Faults returns the findings that no number of further draws would lift.
func (s *Sample) Faults() (findings []Finding) {
	logProb, hugest, plateau := s.Chains[0].Width-draws.ExtraCols+draws.ColLogProb, 0.0, -1
	atLimit, total := make([]int, len(s.Bounds)), 0
	for c, t := range s.Chains {
		flat, step := t.Rows() > 1, 1+t.Rows()/500
		for i := 0; i < t.Rows(); i += step {
			row := t.Row(i)
			total++
			hugest = max(hugest, math.Abs(row[logProb]))
			// Constant densities are fine, but nobody adds a constant this low to one.
			flat = flat && row[logProb] <= -99999 && row[logProb] == t.Data[logProb]
			for j, b := range s.Bounds {
				if b.AtLimit(row[j]) {
					atLimit[j]++
				}
			}
		}
		if flat && plateau < 0 {
			plateau = c
		}
	}
	// Rounding errors reach 1% of the density, or 10% for the coarser sort.
	imprecise := hugest > 0x1p46 || s.Single && hugest > 0x1p20
	if plateau >= 0 && !s.Single {
		findings = append(findings, Finding{Kind: Plateau, Chain: plateau, Value: s.Chains[plateau].Data[logProb]})
	}
	if imprecise {
		findings = append(findings, Finding{Kind: Precision, Chain: -1, Value: hugest})
	}
	var params []int
	for j, n := range atLimit {
		if n > total/100 {
			params = append(params, j)
		}
	}
	return append(findings, about(AtLimit, params, 0, 0)...)
}

// drifting finds unbounded parameters that have not converged and have gone
// vastly further than their start suggests.
func (s *Sample) drifting(columns []int, found []diag.Mixing) []Finding {
	var params []int
	for i, j := range columns {
		if kind := s.Bounds[j].Kind; kind == transform.Between || kind == transform.Periodic || found[i].Rhat < maxRhat(len(columns)) {
			continue
		}
		if slices.ContainsFunc(s.Chains, func(t draws.Table) bool {
			if t.Rows() == 0 {
				return false
			}
			last := t.Row(t.Rows() - 1)[j]
			return math.Abs(last) > 1e9*max(1, math.Abs(s.Start[j])) && !s.Bounds[j].AtLimit(last)
		}) {
			params = append(params, j)
		}
	}
	return about(Drifting, params, 0, 0)
}

func (s *Sample) noisy() []Finding {
	if s.Noise <= HarmlessNoise {
		return nil
	}
	return []Finding{{Kind: Noisy, Chain: -1, Value: s.Noise}}
}
