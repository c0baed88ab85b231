package nurs

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/model"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/wording"
	"github.com/nurs/nurs/internal/words"
)

// Summary describes draws. It prints as a table with the checks and the warnings under it.
type Summary struct {
	Rows     []SummaryRow
	Warnings []Warning
	Checks   []Check // nil for draws that are not from Run
}

// SummaryRow describes one quantity. The diagnostics are those of R's posterior
// package, and are NaN where they are undefined. For an integer parameter of Run the quantiles
// are values that it took, and the diagnostics are defined if it took at least two.
type SummaryRow struct {
	Name         string
	Mean, SD     float64
	Q5, Q50, Q95 float64 // quantiles

	// Monte Carlo standard errors of the five above.
	MCSEMean, MCSESD         float64
	MCSEQ5, MCSEQ50, MCSEQ95 float64

	ESSBulk, ESSTail float64 // effective sample sizes
	Rhat             float64 // rank-normalised, split and folded

	whole bool // whether the parameter is an integer
}

// Summarize describes any sampler's draws, one draw a row of each chain. Chains
// are cut to the length of the shortest that is not empty. names may be nil for
// x0, x1 and so on. It warns of R-hat from 1.01 up (a little more above 32
// columns), of ESS below 400 and of heavy tails.
//
// Summarize panics if the chains and names differ in their number of columns.
func Summarize(chains []*mat.Dense, names []string) Summary {
	for _, m := range chains {
		if len(names) == 0 && m != nil {
			_, d := m.Dims()
			names = model.DefaultNames(d)
		}
	}
	tables := draws.TablesOf(chains, len(names))
	all := quantities{tables: tables, names: names}
	rows := all.describe()
	columns, found := make([]int, len(rows)), make([]diag.Mixing, len(rows))
	for j, row := range rows {
		columns[j], found[j] = j, diag.Mixing{Rhat: row.Rhat, Bulk: row.ESSBulk, Tail: row.ESSTail}
	}
	findings := (&verdict.Sample{Chains: tables}).Mixing(columns, found, verdict.TrustedESS)
	warnings := warningsOf(findings, wording.Model{Names: names, AnySampler: true, OneChain: len(chains) == 1})
	return Summary{Rows: rows, Warnings: append(warnings, heavyTailWarnings(heavyTailed(all))...)}
}

// Summary describes each parameter, derived quantity and output, with r's checks and its warnings.
// Angles are as in [Result.Unwrapped].
func (r *Result) Summary() Summary {
	var rows []SummaryRow
	for _, q := range r.quantities() {
		rows = append(rows, q.describe()...)
	}
	return Summary{rows, slices.Clone(r.Warnings), r.Checks}
}

// quantities is the first columns of some tables, one for each name.
type quantities struct {
	tables []draws.Table
	names  []string
	ranges []transform.Bound // of those that are parameters
}

// quantities returns the parameters, the derived quantities and the outputs.
func (r *Result) quantities() []quantities {
	if r.sample != nil {
		return []quantities{{r.sample, slices.Concat(r.Names, r.DerivedNames), r.bounds}}
	}
	return []quantities{
		{draws.TablesOf(r.Chains, len(r.Names)), r.Names, r.bounds},
		{draws.TablesOf(r.Derived, len(r.DerivedNames)), r.DerivedNames, nil},
	}
}

// heavyTailed returns the names of the quantities that have heavy tails.
func heavyTailed(all ...quantities) (names []string) {
	for _, q := range all {
		a := draws.Analyser{Bounds: q.ranges}
		for j, name := range q.names {
			if x, _ := a.Column(q.tables, j); diag.HeavyTailed(x) {
				names = append(names, name)
			}
		}
	}
	return names
}

func (of quantities) describe() (rows []SummaryRow) {
	a := draws.Analyser{Bounds: of.ranges}
	for j, name := range of.names {
		s := a.DescribeColumn(of.tables, j)
		q, e := s.Quantile, s.MCSEQuantile
		rows = append(rows, SummaryRow{name, s.Mean, s.SD, q[0], q[1], q[2], s.MCSEMean, s.MCSESD, e[0], e[1], e[2], s.Bulk, s.Tail, s.Rhat, s.Whole})
	}
	return rows
}

// String returns the table. Each figure is rounded to the leading digit of its own Monte
// Carlo error, and a dash stands for what is undefined.
func (s Summary) String() string {
	cells := [][]string{{"", "mean", "mcse", "sd", "5%", "50%", "95%", "ess_bulk", "ess_tail", "rhat"}}
	for _, r := range s.Rows {
		cells = append(cells, r.cells())
	}
	lines := aligned(cells)
	if len(s.Warnings)+len(s.Checks) > 0 {
		lines = append(lines, "")
	}
	lines = append(lines, checkLines(s.Checks)...)
	for _, w := range s.Warnings {
		lines = append(lines, "Warning: "+w.String())
	}
	return strings.Join(lines, "\n")
}

func (r SummaryRow) cells() []string {
	const rhatDecimals = 3
	// A row that was made by hand may give only the error of its mean.
	figure := func(v, mcse float64) string { return words.Figure(v, cmp.Or(mcse, r.MCSEMean)) }
	quantile := figure
	if r.whole {
		quantile = func(v, _ float64) string { return strconv.FormatFloat(v, 'f', 0, 64) }
	}
	return []string{
		words.Name(r.Name), figure(r.Mean, r.MCSEMean), figure(r.MCSEMean, r.MCSEMean), figure(r.SD, r.MCSESD),
		quantile(r.Q5, r.MCSEQ5), quantile(r.Q50, r.MCSEQ50), quantile(r.Q95, r.MCSEQ95),
		fixed(r.ESSBulk, 0), fixed(r.ESSTail, 0), fixed(r.Rhat, rhatDecimals),
	}
}

// aligned returns a line for each row of cells, with the first column flush left and the
// others flush right.
func aligned(cells [][]string) (lines []string) {
	widths := make([]int, len(cells[0]))
	for _, row := range cells {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range cells {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			line += fmt.Sprintf("  %*s", widths[i+1], cell)
		}
		lines = append(lines, line)
	}
	return lines
}

// fixed writes a diagnostic with so many decimals, unless it is absurdly large.
func fixed(v float64, decimals int) string {
	const absurd = 1e9
	switch {
	case math.IsNaN(v):
		return "-"
	case math.Abs(v) >= absurd:
		return strconv.FormatFloat(v, 'e', 2, 64)
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}
