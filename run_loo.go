package nurs

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/psis"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/wording"
	"github.com/nurs/nurs/internal/words"
)

// LOO is the outcome of [Result.LOO]. Its figures are those of R's loo package.
type LOO struct {
	// ELPD is the expected log predictive density, summed over the observations. Higher is better.
	// SE is its standard error over data sets of this size, and MCSE its Monte Carlo error.
	ELPD, SE, MCSE float64
	// P is the effective number of parameters.
	P float64

	// Pointwise holds each observation's term of ELPD, and ESS the effective draws behind that.
	Pointwise, ESS []float64
	// ParetoK holds the shape of the tail of each observation's weights. It is +Inf if
	// there is no fit, and -Inf if the log likelihood is constant.
	ParetoK []float64
	// Warnings is empty if the figures can be trusted. A [WarnLOO] names the observations whose ParetoK
	// is above 0.7, or a little less with under 2200 draws, or says that the fit is not converged.
	Warnings []Warning
}

// LOO estimates leave-one-out cross-validation by Pareto-smoothed importance sampling. The log
// likelihoods of the observations are the derived quantities or outputs name[0], name[1] and so
// on, or those that count from 1. They must be finite.
func (r *Result) LOO(name string) (*LOO, error) {
	if err := r.checkDraws(); err != nil {
		return nil, err
	}
	columns, err := draws.Elements(r.DerivedNames, name)
	if err != nil {
		return nil, fmt.Errorf("nurs: LOO: %w", err)
	}
	tables := draws.TablesOf(r.Derived, len(r.DerivedNames))
	limit := psis.Limit(len(draws.Pooled(tables, 0)))
	loo := new(LOO)
	var doubted []string
	for _, j := range columns {
		logLiks := draws.ColumnOf(tables, j)
		if slices.ContainsFunc(logLiks, func(t draws.Table) bool { return !vec.Finite(t.Data...) }) {
			return nil, fmt.Errorf("nurs: LOO: the log likelihood %q is not finite at every draw", r.DerivedNames[j])
		}
		point := psis.LeaveOut(logLiks)
		loo.add(point)
		if point.Shape > limit {
			doubted = append(doubted, r.DerivedNames[j])
		}
	}
	loo.ELPD, loo.SE = psis.Total(loo.Pointwise)
	if doubted != nil {
		loo.Warnings = append(loo.Warnings, Warning{WarnLOO, doubted, -1, wording.BadLOO(doubted, limit)})
	}
	if !r.converged {
		loo.Warnings = append(loo.Warnings, newWarning(WarnLOO, wording.UnconvergedLOO))
	}
	return loo, nil
}

func (l *LOO) add(point psis.Point) {
	l.Pointwise = append(l.Pointwise, point.ELPD)
	l.ESS = append(l.ESS, point.ESS)
	l.ParetoK = append(l.ParetoK, point.Shape)
	l.P += point.P
	l.MCSE = math.Hypot(l.MCSE, point.MCSE)
}

// Compare returns l's ELPD less that of another model of the same observations, in the same order,
// and the standard error of that difference. They can be trusted only if neither has Warnings.
func (l *LOO) Compare(other *LOO) (difference, se float64, err error) {
	if other == nil {
		return 0, 0, &FieldError{"other", "it is nil"}
	}
	if len(other.Pointwise) != len(l.Pointwise) {
		return 0, 0, &FieldError{"other", fmt.Sprintf("it has %d observations, not %d", len(other.Pointwise), len(l.Pointwise))}
	}
	differences := slices.Clone(l.Pointwise)
	floats.Sub(differences, other.Pointwise)
	difference, se = psis.Total(differences)
	return difference, se, nil
}

// String returns the totals and the warnings.
func (l *LOO) String() string {
	figure := func(v float64) string { return words.Figure(v, l.MCSE) }
	text := fmt.Sprintf("ELPD %s ± %s from %d observations, with %s effective parameters.", figure(l.ELPD), figure(l.SE), len(l.Pointwise), figure(l.P))
	for _, w := range l.Warnings {
		text += "\nWarning: " + w.String()
	}
	return text
}
