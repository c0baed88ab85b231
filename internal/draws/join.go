package draws

// Join returns a new table with the columns of some tables side by side. They have equally many rows.
func Join(tables ...Table) (out Table) {
	for _, t := range tables {
		out.Width += t.Width
	}
	rows := tables[0].Rows()
	out.Data = make([]float64, 0, rows*out.Width)
	for i := range rows {
		for _, t := range tables {
			out.Data = append(out.Data, t.Row(i)...)
		}
	}
	return out
}

// Divide returns views of x, which is a column as Pooled gives it, as long as each of some tables.
func Divide(x []float64, like []Table) (tables []Table) {
	for _, t := range like {
		tables = append(tables, Table{1, x[:t.Rows()]})
		x = x[t.Rows():]
	}
	return tables
}
