package nurs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/words"
)

// Draws returns a copy of the draws of a parameter, a derived quantity or an output, one chain
// after another. Angles are as in [Result.Unwrapped]. With Options.DiscardDraws it returns an error.
func (r *Result) Draws(name string) ([]float64, error) {
	q, j, err := r.find(name)
	if err != nil {
		return nil, err
	}
	if r.sample != nil {
		return nil, fmt.Errorf("nurs: the draws of %q were not kept, because of DiscardDraws", name)
	}
	x := draws.Pooled(q.tables, j)
	if j < len(q.ranges) {
		a := draws.Analyser{}
		summarized, _ := a.Column(q.tables, j)
		draws.SeamOf(summarized, q.ranges[j]).Unwrap(x)
	}
	return x, nil
}

// Quantiles returns the named quantity's quantile at each probability p, as [Result.Summary] finds them.
func (r *Result) Quantiles(name string, p ...float64) ([]float64, error) {
	q, j, err := r.find(name)
	if err != nil {
		return nil, err
	}
	for _, prob := range p {
		if !(0 <= prob && prob <= 1) {
			return nil, fmt.Errorf("nurs: the probability %v is not between 0 and 1", prob)
		}
	}
	a := draws.Analyser{Bounds: q.ranges}
	return a.Quantiles(q.tables, j, p), nil
}

// find returns the quantities that hold name, and its column there.
func (r *Result) find(name string) (quantities, int, error) {
	for _, q := range r.quantities() {
		if j := slices.Index(q.names, name); j >= 0 {
			return q, j, nil
		}
	}
	return quantities{}, 0, fmt.Errorf("nurs: no parameter, derived quantity or output is named %q", name)
}

// String returns the first rows of the summary, its checks and warnings, the modes, the evidence and the verdict.
func (r *Result) String() string {
	const mostRows, mostModes = 30, 5 // about one screen
	s := Summary{Warnings: r.Warnings, Checks: r.Checks}
	for _, q := range r.quantities() {
		q.names = q.names[:min(len(q.names), mostRows-len(s.Rows))]
		s.Rows = append(s.Rows, q.describe()...)
	}
	lines := []string{s.String()}
	if total := len(r.Names) + len(r.DerivedNames); total > len(s.Rows) {
		lines = append(lines, fmt.Sprintf("The table has %d of %d quantities. Summary has them all.", len(s.Rows), total))
	}
	if len(r.Modes) > 1 {
		for i, m := range r.Modes[:min(len(r.Modes), mostModes)] {
			lines = append(lines, fmt.Sprintf("Mode %d of %d: weight %.2g at %s.", i+1, len(r.Modes), m.Weight, words.Point(m.Point, r.Names)))
		}
	}
	if e := r.Evidence; e != nil {
		lines = append(lines, fmt.Sprintf("Log evidence: %s ± %s.", words.Figure(e.Log, e.MCSE), words.Figure(e.MCSE, e.MCSE)))
	}
	verdict := "Not converged"
	if r.converged {
		verdict = "Converged"
	}
	lines = append(lines, fmt.Sprintf("%s after %d evaluations.", verdict, r.Evals))
	return strings.Join(lines, "\n")
}
