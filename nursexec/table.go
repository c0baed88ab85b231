package nursexec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// table is the lines of an output that have one layout, and that reach the wanted columns.
// A title or a footer with a number in such a column makes a small table of its own.
type table []row

// tableReader picks some columns of a table out of other text.
type tableReader struct {
	columns []int
	rows    int    // how many the table must have
	marker  string // what it follows, or ""
}

// readTable returns count numbers from the columns of the table in text, row by row.
func readTable(text, marker string, columns []int, count int) ([]number, error) {
	if count%len(columns) != 0 {
		return nil, badField("Columns", fmt.Sprintf("a reply has %d numbers, which is no whole number of rows of %d", count, len(columns)))
	}
	if err := checkPlain(text); err != nil {
		return nil, err
	}
	reader := tableReader{columns: columns, rows: count / len(columns), marker: marker}
	found, err := reader.find(text)
	if err != nil {
		return nil, err
	}
	return reader.numbers(found)
}

func (t tableReader) find(text string) (table, error) {
	lines, err := t.lines(text)
	if err != nil {
		return nil, err
	}
	found := t.likeliest(t.byLayout(lines))
	if first := t.firstBlock(lines); t.marker != "" && first != nil {
		found = t.like(first[0], lines)
		if len(first) == t.rows && strings.Count(text, t.marker) == 1 {
			found = first
		}
	}
	if len(found) != t.rows {
		return nil, t.wrongLength(found, lines)
	}
	return found, nil
}

// lines returns those that are not blank, from the marker on.
func (t tableReader) lines(text string) (lines []row, err error) {
	if t.marker != "" {
		if text, err = fromMarker(text, t.marker); err != nil {
			return nil, err
		}
		text = strings.ReplaceAll(text, t.marker, "") // It may head each page, or each row.
	}
	for line := range strings.FieldsFuncSeq(text, isLineEnd) {
		if trim(line) != "" {
			lines = append(lines, parseRow(line))
		}
	}
	return lines, nil
}

// layout returns that of a line, or "" if it cannot be a row.
func (t tableReader) layout(r row) string {
	if !r.reaches(t.columns) || r.count(numeric) == 0 {
		return ""
	}
	return r.layout(slices.Max(t.columns))
}

// like returns the lines that have the layout of one.
func (t tableReader) like(one row, lines []row) table {
	layout := t.layout(one)
	return slices.DeleteFunc(slices.Clone(lines), func(r row) bool { return t.layout(r) != layout })
}

// byLayout sorts lines into tables, in the order of their first rows.
func (t tableReader) byLayout(lines []row) (tables []table) {
	index := map[string]int{}
	for _, r := range lines {
		layout := t.layout(r)
		if layout == "" {
			continue
		}
		if _, seen := index[layout]; !seen {
			index[layout] = len(tables)
			tables = append(tables, nil)
		}
		tables[index[layout]] = append(tables[index[layout]], r)
	}
	return tables
}

// likeliest returns the table of the right length that no other rivals. If there is none it
// returns a table of the wrong length, or all the rivals together, for the error to describe.
func (t tableReader) likeliest(tables []table) table {
	for i, one := range tables {
		if len(one) != t.rows {
			continue
		}
		others := slices.Delete(slices.Clone(tables), i, i+1)
		if !slices.ContainsFunc(others, one.isRivalledBy) {
			return one
		}
	}
	if len(tables) == 0 {
		return nil
	}
	longest := slices.MaxFunc(tables, func(a, b table) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a[0].count(numeric), b[0].count(numeric)))
	})
	if len(longest) == t.rows {
		return slices.Concat(tables...)
	}
	return longest
}

// isRivalledBy reports whether other could as well be the table that is meant. That takes as many
// rows, unless its rows are more like prose. It takes only one if they are plainly less so.
func (t table) isRivalledBy(other table) bool {
	moreNumbers := other[0].count(numeric) - t[0].count(numeric)
	moreWords := other[0].count(word) - t[0].count(word)
	if moreNumbers > 0 && moreWords < 0 {
		return true
	}
	isProse := moreWords > 0 && moreNumbers <= 0
	return len(other) >= len(t) && !isProse
}

// firstBlock returns the first rows that follow each other in one layout, or nil. A single line
// with words in it does not count, since it may be a title.
func (t tableReader) firstBlock(lines []row) table {
	for start, r := range lines {
		layout := t.layout(r)
		if layout == "" {
			continue
		}
		end := start + 1
		for end < len(lines) && t.layout(lines[end]) == layout {
			end++
		}
		if end > start+1 || r.count(word) == 0 {
			return lines[start:end]
		}
	}
	return nil
}

// wrongLength describes a table with too few rows or too many, by the line that is likeliest to blame.
func (t tableReader) wrongLength(found table, lines []row) error {
	size := fmt.Sprintf("the table has %d rows with numbers in Columns %v, not %d", len(found), t.columns, t.rows)
	if len(found) > t.rows {
		return fmt.Errorf("%s, from the line %s to %s; set Marker to say where it begins, or use Read",
			size, quote(found[0].line), quote(found[len(found)-1].line))
	}
	if len(lines) == 0 {
		return fmt.Errorf("%s: nothing follows the Marker", size)
	}
	suspect := t.suspect(found, lines)
	if suspect.reaches(t.columns) {
		if _, err := t.numbers(table{suspect}); err != nil {
			return fmt.Errorf("%s: %w", size, err)
		}
	}
	if len(found) == 0 {
		return fmt.Errorf("%s: see the line %s", size, quote(suspect.line))
	}
	last := found[len(found)-1]
	if suspect.line == last.line {
		return fmt.Errorf("%s: it ends at the line %s", size, quote(last.line))
	}
	return fmt.Errorf("%s: it ends at the line %s, and %s is not laid out as a row", size, quote(last.line), quote(suspect.line))
}

// suspect returns the line that looks most like a damaged row of a table, or else the last row.
func (t tableReader) suspect(found table, lines []row) row {
	suspect, layout := lines[len(lines)-1], "none"
	if len(found) > 0 {
		suspect, layout = found[len(found)-1], t.layout(found[0])
		first := slices.IndexFunc(lines, func(r row) bool { return r.line == found[0].line })
		lines = lines[max(0, first-1):]
	}
	most := 0
	for _, r := range lines {
		likeness := r.count(numeric) + len(stars.FindAllString(r.line, -1))
		if likeness >= max(1, most) && t.layout(r) != layout {
			suspect, most = r, likeness
		}
	}
	return suspect
}

// numbers returns those in the wanted columns, row by row.
func (t tableReader) numbers(rows table) (numbers []number, err error) {
	// 1,5 is two numbers only if another row shows that commas separate.
	isClear := func(r row) bool { return r.separator != ',' || !mayHaveDecimalComma(r.line) }
	if !slices.ContainsFunc(rows, isClear) {
		return nil, inLine(rows[0].line, errDecimalComma)
	}
	for _, r := range rows {
		for _, column := range t.columns {
			n, err := r.number(column)
			if err != nil {
				return nil, inLine(r.line, err)
			}
			numbers = append(numbers, n)
		}
	}
	return numbers, nil
}
