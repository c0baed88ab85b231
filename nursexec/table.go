package nursexec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// table is the lines of an output that have one layout, and that reach the wanted columns.
// A title or a footer with a number in such a column makes a small table of its own.
type table []row

// tableReader picks some columns of a table out of other text.
type tableReader struct {
	columns []int
	rows    int    // how many the table must have
	marker  string // what it follows, or ""
	known   landmarks
}

// readTable returns count numbers from the columns of the table in text, row by row. It keeps
// to the landmarks in first, and sets them if this is the first table to be read.
func readTable(text, marker string, columns []int, count int, first *atomic.Pointer[landmarks]) ([]number, error) {
	if count%len(columns) != 0 {
		return nil, badField("Columns", fmt.Sprintf("a reply has %d numbers, which is no whole number of rows of %d", count, len(columns)))
	}
	if err := checkPlain(text); err != nil {
		return nil, err
	}
	reader := tableReader{columns: columns, rows: count / len(columns), marker: marker}
	if known := first.Load(); known != nil {
		reader.known = *known
	}
	lines, err := reader.lines(text)
	if err != nil {
		return nil, err
	}
	found := reader.find(text, lines)
	if len(found) != reader.rows {
		return nil, reader.wrongLength(found, lines)
	}
	if err := found.checkOneHeader(text, lines); err != nil {
		return nil, err
	}
	numbers, err := reader.numbers(found)
	if err != nil {
		return nil, err
	}
	first.CompareAndSwap(nil, reader.landmarksOf(found, lines))
	return numbers, nil
}

// lines returns those that are not blank, from the marker to any table that is known to come next.
func (t tableReader) lines(text string) (lines []row, err error) {
	if t.marker != "" {
		if text, err = fromMarker(text, t.marker); err != nil {
			return nil, err
		}
		text = strings.ReplaceAll(text, t.marker, "") // It may head each page, or each row.
	}
	for line := range strings.FieldsFuncSeq(text, isLineEnd) {
		if t.known.beginsNextTable(line) {
			break
		}
		if trim(line) != "" {
			lines = append(lines, parseRow(line, len(lines)))
		}
	}
	return lines, nil
}

// find returns the table that is meant, whatever its length. A marker points to the first rows
// that follow it. With no marker, the table must stand out from the rest of the output.
func (t tableReader) find(text string, lines []row) table {
	first := t.firstBlock(lines)
	if t.marker == "" || first == nil {
		return t.likeliest(t.byLayout(lines))
	}
	if len(first) == t.rows && strings.Count(text, t.marker) == 1 {
		return first // Later rows belong to other tables.
	}
	return t.like(first[0], lines) // It may go on after a page break or a message.
}

// checkOneHeader refuses rows that are really those of two tables. A header has a word for each
// column. One that comes more than once in the text only heads a new page.
func (t table) checkOneHeader(text string, lines []row) error {
	top, bottom := t[0], t[len(t)-1]
	for _, r := range lines[top.index:bottom.index] {
		isHeader := r.count(word) == len(top.cells) && len(r.cells) == len(top.cells)
		if isHeader && strings.Count(text, trim(r.line)) == 1 {
			return fmt.Errorf("the line %s looks like the header of another table, so the one from the line %s is short; "+
				"set Marker to say where the table begins, or use Read", quote(r.line), quote(top.line))
		}
	}
	return nil
}

// layout returns that of a line, or "" if it cannot be a row.
func (t tableReader) layout(r row) string {
	if !r.reaches(t.columns) || r.count(numeric) == 0 {
		return ""
	}
	layout := r.layout(slices.Max(t.columns))
	if t.known.layout != "" && layout != t.known.layout {
		return ""
	}
	return layout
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

// isRivalledBy reports whether other could as well be the table that is meant. Rows with more
// numbers and fewer words always could, however few. Rows with more words and no more numbers
// are prose, and never could. Any others could if they are as many.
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
		return fmt.Errorf("%s: no row follows the Marker", size)
	}
	suspect := t.suspect(found, lines)
	if suspect.reaches(t.columns) {
		if _, err := t.numbers(table{suspect}); err != nil {
			return fmt.Errorf("%s: %w", size, err)
		}
	}
	if len(found) == 0 && t.known.layout != "" {
		return fmt.Errorf("%s: no line is laid out as the rows of earlier evaluations were; see the line %s", size, quote(suspect.line))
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
		lines = lines[max(0, found[0].index-1):] // The damaged row may be the first.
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
