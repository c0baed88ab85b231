package nursexec

import (
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// kind is what a cell of a table holds.
type kind byte

const (
	numeric kind = 'n'
	// A gap stands in the place of a number, and cannot be read as one.
	gap  kind = 'g'
	word kind = 'w'
)

var (
	quoted = regexp.MustCompile(`"[^"]*"`)
	// Fortran's fields run together when one is full: 1.500-2.500, or 1.500******.
	adjoiningSign = regexp.MustCompile(`(\d)([+-]\d*\.\d)`)
	stars         = regexp.MustCompile(`\*{2,}`)
	// Where the second has no sign, nothing shows where it begins. A date has fewer digits between its points.
	runTogether = regexp.MustCompile(`^[+-]?\d*\.\d{3,}([eEdD][+-]\d+)?\.\d`)
	// These are 1,5 and 1,234.5, and 1.234,5.
	commaInNumber = regexp.MustCompile(`^[+-]?(\d*,\d+([eEdD][+-]?\d+)?|\d{1,3}(,\d{3})+(\.\d*)?|\d{1,3}(\.\d{3})+,\d+)$`)
	placeholder   = regexp.MustCompile(`(?i)^(|-+|\?|n/a|null|none)$`)
)

// row is a line of output that may belong to a table.
type row struct {
	line      string
	index     int // among the lines that are read
	separator rune
	cells     []string
	kinds     []kind
}

func parseRow(line string, index int) row {
	r := row{line: line, index: index}
	line = strings.Trim(trim(line), "|")
	if strings.HasPrefix(line, "#") {
		return r
	}
	r.separator = separatorOf(line)
	if r.separator == ' ' {
		line = stars.ReplaceAllString(line, " $0 ")
		line = adjoiningSign.ReplaceAllString(line, "$1 $2")
		line = strings.Join(strings.Fields(line), " ")
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = r.separator, true, true
	cells, _ := reader.Read() // A line that it cannot read has no cells, and is no row.
	for _, cell := range cells {
		r.cells = append(r.cells, strings.TrimSpace(cell))
		r.kinds = append(r.kinds, kindOf(strings.TrimSpace(cell)))
	}
	return r
}

// separatorOf returns what stands between the cells of a line. One that sets no number apart
// is only part of a label or a remark.
func separatorOf(line string) rune {
	line = quoted.ReplaceAllString(line, "0") // What is quoted is one cell, and may be a number.
	words := strings.Fields(line)
	commasInNumbers := len(words) > 1 && slices.ContainsFunc(words, commaInNumber.MatchString)
	for _, separator := range ";|\t," {
		cells := strings.Split(line, string(separator))
		if len(cells) == 1 || separator == ',' && commasInNumbers {
			continue
		}
		if slices.ContainsFunc(cells, isValue) && !slices.ContainsFunc(cells, isSpacedOut) {
			return separator
		}
	}
	return ' '
}

func isValue(cell string) bool {
	cell = strings.TrimSpace(cell)
	return cell != "" && kindOf(cell) != word
}

// isSpacedOut reports whether a cell is really several: it begins with two numbers that a space separates.
func isSpacedOut(cell string) bool {
	words := strings.Fields(cell)
	return len(words) > 1 && kindOf(words[0]) == numeric && kindOf(words[1]) == numeric
}

func kindOf(cell string) kind {
	if _, err := parseNumber(cell); err == nil {
		return numeric
	}
	if cell != "" && strings.Trim(cell, "*") == "" && cell != "*" {
		return gap
	}
	if placeholder.MatchString(cell) || commaInNumber.MatchString(cell) || runTogether.MatchString(cell) {
		return gap
	}
	return word
}

func (r row) count(k kind) (n int) {
	for _, other := range r.kinds {
		if other == k {
			n++
		}
	}
	return n
}

// reaches reports whether r has a number, or the place of one, in each of the columns.
func (r row) reaches(columns []int) bool {
	lacks := func(column int) bool { return column >= len(r.kinds) || r.kinds[column] == word }
	return !slices.ContainsFunc(columns, lacks)
}

// layout is what the rows of one table have in common: where the numbers are, and where the words.
// It leaves out a remark at the end of a row, as far as that cannot hide a shifted column.
func (r row) layout(lastColumn int) string {
	places := strings.ReplaceAll(string(r.kinds), string(gap), string(numeric))
	if r.separator != ' ' && r.separator != '\t' { // An empty cell keeps its place.
		return fmt.Sprint(string(r.separator), len(places), places[:lastColumn+1])
	}
	// With only one number, the words after it are all that tells a row from a line of prose.
	if strings.Count(places, string(numeric)) > 1 {
		return strings.TrimRight(places, string(word))
	}
	return places
}

// number returns the one in a column that r reaches.
func (r row) number(column int) (number, error) {
	cell := r.cells[column]
	switch {
	case slices.ContainsFunc(r.cells[:column+1], runTogether.MatchString):
		return number{}, errors.New("two numbers have run together; widen their fields, or cut the line by position in Read")
	case commaInNumber.MatchString(cell):
		return number{}, errDecimalComma
	case placeholder.MatchString(cell):
		return number{}, fmt.Errorf("column %d has no value", column)
	}
	return parseNumber(cell)
}
