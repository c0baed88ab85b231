// Package draws keeps the draws of chains in memory.
package draws

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Table holds rows of equal width. While a run lasts its tables are only ever
// appended to or replaced, so a copy stays valid as the chain goes on.
type Table struct {
	Width int
	Data  []float64
}

// Rows returns the number of rows.
func (t Table) Rows() int { return len(t.Data) / t.Width }

// Row returns a view of row i.
func (t Table) Row(i int) []float64 { return t.Data[i*t.Width : (i+1)*t.Width] }

// LogProb returns the log density of the draw in row i.
func (t Table) LogProb(i int) float64 { return t.Row(i)[t.Width-ExtraCols+ColLogProb] }

// Every returns a new table of every n-th row.
func (t Table) Every(n int) Table {
	out := Table{t.Width, make([]float64, 0, (t.Rows()/n+1)*t.Width)}
	for i := 0; i < t.Rows(); i += n {
		out.Data = append(out.Data, t.Row(i)...)
	}
	return out
}

// Columns returns the n columns from the j-th on, in buf if they fit.
func (t Table) Columns(buf []float64, j, n int) Table {
	out := Table{n, vec.Resize(buf, t.Rows()*n)}
	for i := range t.Rows() {
		copy(out.Row(i), t.Row(i)[j:])
	}
	return out
}

// Without returns t less its columns from first up to end. It is t itself if there are none.
func (t Table) Without(first, end int) Table {
	if first == end {
		return t
	}
	return t.CopyWithout(first, end)
}

// CopyWithout is Without for a table that shares no memory with t.
func (t Table) CopyWithout(first, end int) Table {
	out := Table{Width: t.Width - (end - first)}
	out.Data = make([]float64, 0, t.Rows()*out.Width)
	for i := range t.Rows() {
		out.Data = append(out.Data, t.Row(i)[:first]...)
		out.Data = append(out.Data, t.Row(i)[end:]...)
	}
	return out
}

// Matrix views t as a matrix.
func (t Table) Matrix() *mat.Dense {
	if t.Rows() == 0 {
		return new(mat.Dense)
	}
	return mat.NewDense(t.Rows(), t.Width, t.Data)
}

// TablesOf views matrices of d columns as tables.
func TablesOf(chains []*mat.Dense, d int) []Table {
	var tables []Table
	for _, m := range chains {
		t := Table{Width: max(1, d)}
		if m != nil && !m.IsEmpty() {
			raw := m.RawMatrix()
			if raw.Cols != d {
				panic(mat.ErrShape)
			}
			if raw.Stride != d {
				raw = mat.DenseCopyOf(m).RawMatrix()
			}
			t.Data = raw.Data[:raw.Rows*d]
		}
		tables = append(tables, t)
	}
	return tables
}

// Analyser computes diagnostics of the columns of tables.
type Analyser struct {
	diag.Analyser
	// Bounds, if not nil, marks the columns that are angles, which are unwrapped, and those
	// that may take few values.
	Bounds []transform.Bound
	values []float64
}

// Column returns column j of the tables that are not empty, cut to one length
// and joined, and how many of them there are.
func (a *Analyser) Column(tables []Table, j int) (x []float64, chains int) {
	n := math.MaxInt
	for _, t := range tables {
		if t.Rows() > 0 {
			n = min(n, t.Rows())
			chains++
		}
	}
	a.values = vec.Resize(a.values, n*chains)[:0]
	for _, t := range tables {
		for i := 0; i < n && len(t.Data) > 0; i++ {
			a.values = append(a.values, t.Data[i*t.Width+j])
		}
	}
	if j < len(a.Bounds) {
		SeamOf(a.values, a.Bounds[j]).Unwrap(a.values)
	}
	return a.values, chains
}

// DescribeColumn returns every statistic of column j.
func (a *Analyser) DescribeColumn(tables []Table, j int) diag.Stats {
	a.Tied = j < len(a.Bounds) && a.Bounds[j].ManyToOne()
	return a.Describe(a.Column(tables, j))
}

// Diagnose returns the diagnostics by which parameter j is judged, from rows that begin with a point.
//
// The data may leave an integer only one value, which has no diagnostics. Its latent column
// then shows whether the chains are moving.
func (a *Analyser) Diagnose(tables []Table, j int) diag.Mixing {
	a.Tied = j < len(a.Bounds) && a.Bounds[j].ManyToOne()
	x, chains := a.Column(tables, j)
	if a.Tied && len(x) > 0 && slices.Min(x) == slices.Max(x) {
		x, chains = a.Column(tables, transform.LatentColumn(a.Bounds, j))
	}
	return a.Mixing(x, chains)
}
