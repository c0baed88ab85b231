package transport

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// upperQuartile is the share of a hierarchy's trial rows that its form must suit.
	upperQuartile = 0.75
	// softCoef is the coefficient of the Soft term for a group whose data are as telling as its prior.
	softCoef = -0.5
	// leastShrinkage is the least that can be divided by without making much of its noise.
	leastShrinkage = 0.2
)

// ordinaryFit is what a row's regression found before any treatment of its neck.
type ordinaryFit struct {
	loss       float64
	logScale   float64 // the constant of the log scale
	groupMean  int
	shrinkages map[int]float64 // by parent
}

// shrinkage returns how far the row's mean follows its group mean. That of a linearMean is taken to be the
// greatest, which is usually its intercept's.
func (o ordinaryFit) shrinkage(groupMean int) float64 {
	if groupMean == linearMean {
		return slices.Max(slices.Collect(maps.Values(o.shrinkages)))
	}
	return o.shrinkages[groupMean]
}

func (f *fitter) recordOrdinaryFit(row *Row, r *regression) {
	fit := ordinaryFit{loss: r.loss, logScale: r.logScaleCoef[0], groupMean: f.groupMeanOf(row, r), shrinkages: f.shrinkages(row, r)}
	f.ordinaryFits = append(f.ordinaryFits, fit)
}

// hasHierarchyForm reports whether imposeHierarchy shaped r. Its first Spread term is then
// in the scale hyperparameter, and has a known coefficient.
func (r *Row) hasHierarchyForm() bool { return len(r.Spread) > 1 && r.Spread[1].Kind == Soft }

// breaksHierarchyForm reports whether r has the hierarchy form and c is a further term in
// its scale hyperparameter. Such a term would grow without limit in the neck.
func (r *Row) breaksHierarchyForm(c candidate) bool {
	if !r.hasHierarchyForm() {
		return false
	}
	hyperparameter := r.Spread[0].A
	return c.A == hyperparameter || c.Kind == Product && c.B == hyperparameter
}

// hierarchy describes the group-level parameters that share a scale hyperparameter.
type hierarchy struct {
	hyperparameter int         // its row
	groupMeans     map[int]int // for the row of each member, its group mean
	slope          float64     // of a group's log scale in the hyperparameter's u, deep in the neck
}

// imposeHierarchies tries each row as a scale hyperparameter. The fit decides which are.
func (f *fitter) imposeHierarchies(graph regime.Graph) {
	for k := range f.rows {
		if h, ok := f.findHierarchy(k, graph); ok {
			f.imposeHierarchy(h)
		}
	}
}

// findHierarchy reports whether the rows whose scales depend on hyperparameter look like a
// normal hierarchy, and rounds their median slope to that of a standard deviation or of a variance.
func (f *fitter) findHierarchy(hyperparameter int, graph regime.Graph) (hierarchy, bool) {
	hyper := &f.rows[hyperparameter]
	h := hierarchy{hyperparameter: hyperparameter, groupMeans: f.members(hyperparameter, graph)}
	var slopes []float64
	for j, groupMean := range h.groupMeans {
		slope, ok := f.rows[j].logScaleSlope(hyperparameter)
		if !ok {
			continue
		}
		// A group's own data weaken the pull of its mean and the slope of its log scale by the same factor.
		if shrinkage := f.ordinaryFits[j].shrinkage(groupMean); shrinkage > leastShrinkage {
			slope /= min(1, shrinkage)
		}
		slopes = append(slopes, slope/hyper.Scale)
	}
	// An earlier hierarchy may have taken the rows, and a Heavy row is not a log scale.
	if len(slopes) < minGroups || hyper.Heavy {
		return hierarchy{}, false
	}
	slices.Sort(slopes)
	median := slopes[len(slopes)/2]
	size := math.Abs(median)
	if size < f.MinHierarchySlope || size > f.MaxSDSlope {
		return hierarchy{}, false
	}
	exact := 0.5
	if size > f.MaxVarianceSlope {
		exact = 1
	}
	h.slope = math.Copysign(exact*hyper.Scale, median)
	return h, true
}

// logScaleSlope returns the coefficient of row k's u in r's log scale, if it has one.
func (r *Row) logScaleSlope(k int) (slope float64, ok bool) {
	i := slices.IndexFunc(r.Spread, func(t Term) bool { return t.Kind == Plain && t.A == k })
	if i < 0 {
		return 0, false
	}
	return r.Spread[i].Coef, true
}

// imposeHierarchy gives every member of h the neck of a normal hierarchy, unless that
// spoils its fit. Deep in the neck the scale follows the hyperparameter and the mean is the
// group mean, while the terms for the effect of the data fade. Even rows that showed no
// neck are included: the groups with most data feel it only beyond the draws, and one that
// was left out would block it.
//
// A few rows are tried first. If the form does not suit most of them, this is some other sort of
// hierarchy, such as one with correlations, and all are left as they are.
func (f *fitter) imposeHierarchy(h hierarchy) {
	members := slices.Sorted(maps.Keys(h.groupMeans))
	var losses []float64
	for _, j := range vec.Thin(members, f.HierarchyTrials) {
		losses = append(losses, f.fitMember(h, j, math.Inf(-1)))
	}
	if losses == nil || !(vec.Quantiles(losses, upperQuartile)[0] < f.TypicalHierarchySlack) {
		return
	}
	for _, j := range members {
		f.fitMember(h, j, f.HierarchySlack)
	}
}

// fitMember fits row j as one of h's group-level parameters, and returns the likelihood that this
// loses. It replaces the row if that is within slack.
func (f *fitter) fitMember(h hierarchy, j int, slack float64) (loss float64) {
	known := Term{Kind: Plain, A: h.hyperparameter, Coef: h.slope}
	soft := Term{Kind: Soft, A: h.hyperparameter, Knot: h.slope}
	step := Term{Kind: Step, A: h.hyperparameter, Knot: h.slope}
	gentleStep := Term{Kind: Step, A: h.hyperparameter, Knot: h.slope / 2}
	row := f.rows[j]
	row.Spread = []Term{known, soft, step}
	row.Mean = []Term{step, gentleStep}
	for _, k := range row.Parents[:min(len(row.Parents), f.LeadingParents)] {
		if k != h.hyperparameter {
			row.Mean = append(row.Mean, Term{Kind: Plain, A: k})
		}
	}
	baseline := &regression{
		loss:         f.ordinaryFits[j].loss,
		offset:       floats.ScaleTo(make([]float64, len(f.ones)), h.slope, f.u[h.hyperparameter]),
		logScaleCols: [][]float64{f.ones, f.basisColumn(soft), f.basisColumn(step)},
		logScaleCoef: []float64{f.ordinaryFits[j].logScale - softCoef*math.Ln2, softCoef, 0},
	}
	return f.refitAboutGroupMean(j, h.groupMeans[j], row, baseline, slack)
}
