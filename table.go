package nurs

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/diag"
)

// table holds rows of equal width. While a run lasts its tables are only ever
// appended to or replaced, so a copy stays valid as the chain goes on.
type table struct {
	width int
	data  []float64
}

func (t table) rows() int           { return len(t.data) / t.width }
func (t table) row(i int) []float64 { return t.data[i*t.width : (i+1)*t.width] }

// every returns a new table of every n-th row.
func (t table) every(n int) table {
	out := table{t.width, make([]float64, 0, (t.rows()/n+1)*t.width)}
	for i := 0; i < t.rows(); i += n {
		out.data = append(out.data, t.row(i)...)
	}
	return out
}

// columns returns the n columns from the j-th on, in buf if they fit.
func (t table) columns(buf []float64, j, n int) table {
	out := table{n, resize(buf, t.rows()*n)}
	for i := range t.rows() {
		copy(out.row(i), t.row(i)[j:])
	}
	return out
}

// matrix views t as a matrix.
func (t table) matrix() *mat.Dense {
	if t.rows() == 0 {
		return new(mat.Dense)
	}
	return mat.NewDense(t.rows(), t.width, t.data)
}

// tablesOf views matrices of d columns as tables.
func tablesOf(chains []*mat.Dense, d int) []table {
	var tables []table
	for _, m := range chains {
		t := table{width: max(1, d)}
		if m != nil && !m.IsEmpty() {
			raw := m.RawMatrix()
			if raw.Cols != d {
				panic(mat.ErrShape)
			}
			if raw.Stride != d {
				raw = mat.DenseCopyOf(m).RawMatrix()
			}
			t.data = raw.Data[:raw.Rows*d]
		}
		tables = append(tables, t)
	}
	return tables
}

// analyser computes diagnostics of the columns of tables.
type analyser struct {
	diag.Analyser
	values []float64
}

// column returns column j of the tables that are not empty, cut to one length
// and joined, and how many of them there are.
func (a *analyser) column(tables []table, j int) (x []float64, chains int) {
	n := math.MaxInt
	for _, t := range tables {
		if t.rows() > 0 {
			n, chains = min(n, t.rows()), chains+1
		}
	}
	a.values = resize(a.values, n*chains)[:0]
	for _, t := range tables {
		for i := 0; i < n && len(t.data) > 0; i++ {
			a.values = append(a.values, t.data[i*t.width+j])
		}
	}
	return a.values, chains
}
