package transport

import (
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

// tryClosingNeck tries, if row j has a neck under r, a mean that tends exactly to an earlier
// coordinate or to zero as the scale vanishes. If that fits as well, it finishes the row
// and marks it Pinned.
//
// A centred hierarchy's necks do so: θ ~ N(μ, τ) closes on θ = μ. A fitted mean is out
// by about the least scale among the draws, and chains stick wherever the neck is
// narrower than that. A small model has no graph to put μ before its groups, so the form of a hierarchy
// seldom suits it. Each row then closes on whichever of them came first.
func (f *fitter) tryClosingNeck(j int, r *regression) {
	row := &f.rows[j]
	i := slices.IndexFunc(row.Spread, func(t Term) bool { return t.Kind == Plain })
	if i < 0 || row.Heavy {
		return
	}
	scales := vec.Quantiles(r.scale, f.NeckQuantile, 0.5)
	narrow, median := scales[0], scales[1]
	if narrow > median/f.NeckShrinkage {
		return
	}
	hyperparameter := row.Spread[i].A
	groupMean := f.groupMeanOf(row, r)

	closed := *row
	closed.Spread = slices.Clone(row.Spread)
	closed.Mean = []Term{{Kind: Unit}, {Kind: Plain, A: hyperparameter}}
	if groupMean != zeroMean && groupMean != hyperparameter {
		closed.Mean = append(closed.Mean, Term{Kind: Plain, A: groupMean})
	}
	f.refitAboutGroupMean(j, groupMean, closed, r, f.CloseNeckSlack)
}
