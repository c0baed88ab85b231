package nurs

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/words"
)

// Summary describes draws. It prints as a table with the warnings under it.
type Summary struct {
	Rows     []SummaryRow
	Warnings []Warning
}

// SummaryRow describes one quantity. The diagnostics are those of R's posterior
// package, and are NaN where they are undefined.
type SummaryRow struct {
	Name         string
	Mean, SD     float64
	Q5, Q50, Q95 float64 // quantiles

	// Monte Carlo standard errors of the five above.
	MCSEMean, MCSESD         float64
	MCSEQ5, MCSEQ50, MCSEQ95 float64

	ESSBulk, ESSTail float64 // effective sample sizes
	Rhat             float64 // rank-normalised, split and folded
}

// Summarize describes any sampler's draws, one draw a row of each chain. Chains
// are cut to the length of the shortest that is not empty. names may be nil for
// x0, x1 and so on. It warns of R-hat from 1.01 up and of ESS below 400.
//
// Summarize panics if the chains and names differ in their number of columns.
func Summarize(chains []*mat.Dense, names []string) Summary {
	for _, m := range chains {
		if len(names) == 0 && m != nil {
			_, d := m.Dims()
			names = defaultNames(d)
		}
	}
	tables := draws.TablesOf(chains, len(names))
	rows := describe(tables, names, nil)
	columns, found := make([]int, len(rows)), make([]diag.Mixing, len(rows))
	for j, row := range rows {
		columns[j], found[j] = j, diag.Mixing{Rhat: row.Rhat, Bulk: row.ESSBulk, Tail: row.ESSTail}
	}
	return Summary{rows, word((&verdict.Sample{Chains: tables}).Mixing(columns, found, verdict.TrustedESS), names)}
}

// describe summarises the first columns of tables, one for each name.
func describe(tables []draws.Table, names []string, ranges []transform.Bound) (rows []SummaryRow) {
	a := draws.Analyser{Bounds: ranges}
	for j, name := range names {
		s := a.Describe(a.Column(tables, j))
		q, e := s.Quantile, s.MCSEQuantile
		rows = append(rows, SummaryRow{name, s.Mean, s.SD, q[0], q[1], q[2], s.MCSEMean, s.MCSESD, e[0], e[1], e[2], s.Bulk, s.Tail, s.Rhat})
	}
	return rows
}

// String returns the table. Each row is rounded to the leading digit of the
// Monte Carlo error of its mean, and a dash stands for what is undefined.
func (s Summary) String() string {
	cells := [][]string{{"", "mean", "mcse", "sd", "5%", "50%", "95%", "ess_bulk", "ess_tail", "rhat"}}
	for _, r := range s.Rows {
		line := []string{words.Name(r.Name)}
		for _, v := range []float64{r.Mean, r.MCSEMean, r.SD, r.Q5, r.Q50, r.Q95} {
			line = append(line, rounded(v, r.MCSEMean, r.Q95-r.Q5))
		}
		cells = append(cells, append(line, fixed(r.ESSBulk, 0), fixed(r.ESSTail, 0), fixed(r.Rhat, 3)))
	}
	widths := make([]int, len(cells[0]))
	for _, line := range cells {
		for i, cell := range line {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var lines []string
	for _, line := range cells {
		for i, cell := range line {
			pad := strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell))
			if line[i] = pad + cell; i == 0 {
				line[i] = cell + pad
			}
		}
		lines = append(lines, strings.Join(line, "  "))
	}
	if len(s.Warnings) > 0 {
		lines = append(lines, "")
	}
	for _, w := range s.Warnings {
		lines = append(lines, "Warning: "+w.String())
	}
	return strings.Join(lines, "\n")
}

func fixed(v float64, decimals int) string {
	if math.IsNaN(v) {
		return "-"
	}
	s := strconv.FormatFloat(v, 'f', decimals, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	if len(s) > 12 {
		return strconv.FormatFloat(v, 'e', 2, 64)
	}
	return s
}

// rounded writes v down to the leading digit of its error. Under a heavy tail the
// error can dwarf the quantiles, so it also resolves a tenth of their spread.
func rounded(v, mcse, spread float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	if spread > 0 {
		mcse = min(mcse, spread/10)
	}
	if !(mcse > 0) || math.IsInf(v, 0) || math.IsInf(mcse, 0) {
		return strconv.FormatFloat(v, 'g', 6, 64)
	}
	last := int(math.Floor(math.Log10(mcse)))
	if last >= -6 && last <= 2 && math.Abs(v) < 1e6 {
		return fixed(v, max(0, -last))
	}
	if math.Abs(v) < math.Pow10(last)/2 {
		return "0"
	}
	digits := int(math.Floor(math.Log10(math.Abs(v)))) - last
	return strconv.FormatFloat(v, 'e', min(max(digits, 0), 16), 64)
}
