package nursexec

import (
	"slices"
	"strings"
	"unicode"
)

// landmarks is how a program's table was told from the rest of its first output. Later outputs
// are held to them. Otherwise, where a solver gives up and leaves its table short or missing,
// any other lines that happen to be as many would be read in its place.
//
// The zero value knows nothing yet.
type landmarks struct {
	layout string // that of the rows
	// nextHeading is the wording of the lines that lie between the table and a later one of its layout.
	nextHeading []string
}

// landmarksOf returns those of a table that was found among lines.
func (t tableReader) landmarksOf(found table, lines []row) *landmarks {
	marks := &landmarks{layout: t.layout(found[0])}
	end := found[len(found)-1].index + 1
	before, after := lines[:end], lines[end:]
	nextTable := slices.IndexFunc(after, func(r row) bool { return t.layout(r) == marks.layout })
	if nextTable < 0 {
		return marks
	}
	for _, r := range after[:nextTable] {
		words := wording(r.line)
		isSame := func(other row) bool { return wording(other.line) == words }
		if words != "" && !slices.ContainsFunc(before, isSame) {
			marks.nextHeading = append(marks.nextHeading, words)
		}
	}
	return marks
}

// beginsNextTable reports whether a line lies beyond the table.
func (m landmarks) beginsNextTable(line string) bool {
	return len(m.nextHeading) > 0 && slices.Contains(m.nextHeading, wording(line))
}

// wording returns the letters of a line, since its numbers and spacing vary from run to run.
func wording(line string) string {
	return strings.Join(strings.FieldsFunc(line, func(r rune) bool { return !unicode.IsLetter(r) }), "")
}
