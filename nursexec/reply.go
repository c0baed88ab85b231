package nursexec

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// maxReplyBytes has room for over half a million numbers, and stops a program that
// prints for ever from using up the memory.
const maxReplyBytes = 16 << 20

const byteOrderMark = "\ufeff"

var (
	errFailed       = errors.New("the program says that it failed")
	errTooLong      = errors.New("the reply is longer than the limit of 16 MiB")
	errDecimalComma = errors.New("a comma could be a decimal comma or a separator; " +
		"print a decimal point (LC_ALL=C in Env may do it), or a space after each comma")

	// R starts each line of a vector with the index of its first element.
	indexOfR     = regexp.MustCompile(`^\[(\d+)\](\s|$)`)
	arrayBracket = regexp.MustCompile(`array\(\[|\[|\](, dtype=\w+)?\)|\]`)
	// A driver for Dakota begins its results with this word if the simulation failed.
	failWord = regexp.MustCompile(`(?i)^fail(ed\s*$|ure\s*$|$|[\s:])`)
	// These are 1,5 and 1,5e-3, and Fortran's ,5.
	decimalComma = regexp.MustCompile(`^[+-]?\d*,\d+([eEdD]?[+-]?\d+)?,?$`)
)

// parseReply reads the numbers on all the lines of text.
func parseReply(text string) ([]number, error) {
	if err := checkPlain(text); err != nil {
		return nil, err
	}
	var numbers []number
	for line := range strings.FieldsFuncSeq(text, isLineEnd) {
		var err error
		numbers, err = appendLine(numbers, trim(line))
		if err != nil {
			return nil, inLine(line, err)
		}
	}
	if openBrackets(text) != 0 {
		return nil, fmt.Errorf("the brackets of the reply %s do not match", quote(text))
	}
	return numbers, nil
}

func checkPlain(text string) error {
	if strings.Contains(text, "\x00") {
		return fmt.Errorf("the reply %s is binary or UTF-16; write plain text", quote(text))
	}
	return nil
}

// checkNotFailed returns an error if a program's output is its way of giving no reply.
func checkNotFailed(text string) error {
	switch {
	case trim(text) == "":
		return errNoReply
	case failWord.MatchString(trim(text)):
		return fmt.Errorf("%w: %s", errFailed, quote(trim(text)))
	}
	return nil
}

func inLine(line string, err error) error { return fmt.Errorf("in the line %s: %w", quote(line), err) }

// openBrackets returns how many arrays text begins and does not end. NumPy wraps a long one over several lines.
func openBrackets(text string) int { return strings.Count(text, "[") - strings.Count(text, "]") }

func isLineEnd(r rune) bool { return r == '\n' || r == '\r' }

// trim removes the space round a line, and any byte-order mark.
func trim(line string) string {
	return strings.TrimSpace(strings.TrimPrefix(line, byteOrderMark))
}

// appendLine adds the numbers on a line to those of the lines before it.
func appendLine(numbers []number, line string) ([]number, error) {
	if index := indexOfR.FindStringSubmatch(line); index != nil {
		if index[1] != "1" && index[1] != strconv.Itoa(len(numbers)+1) {
			return nil, fmt.Errorf("the index [%s] follows %d numbers", index[1], len(numbers))
		}
		line = line[len(index[0]):]
	}
	fields, err := splitFields(withoutBrackets(line))
	if err != nil {
		return nil, err
	}
	for _, field := range fields {
		n, err := parseNumber(field)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// withoutBrackets removes those of lists, arrays and a tuple.
func withoutBrackets(line string) string {
	if strings.HasPrefix(line, "(") && strings.HasSuffix(line, ")") {
		line = line[1 : len(line)-1]
	}
	if strings.ContainsAny(line, "[]") {
		return arrayBracket.ReplaceAllString(line, " ")
	}
	return line
}

// splitFields cuts a line at its separators. One may end the line.
func splitFields(line string) ([]string, error) {
	if mayHaveDecimalComma(line) {
		return nil, errDecimalComma
	}
	cells := strings.Split(strings.ReplaceAll(line, ";", ","), ",")
	var fields []string
	for i, cell := range cells {
		words := strings.Fields(cell)
		if len(words) == 0 && i < len(cells)-1 {
			return nil, errors.New("a value is missing before a separator")
		}
		fields = append(fields, words...)
	}
	return fields, nil
}

// mayHaveDecimalComma reports whether any word of a line reads as one number with a
// decimal comma. 1.5,2 and 1,2,3 do not.
func mayHaveDecimalComma(line string) bool {
	if !strings.Contains(line, ",") {
		return false
	}
	endsWord := func(r rune) bool { return unicode.IsSpace(r) || r == ';' || r == '"' }
	for word := range strings.FieldsFuncSeq(line, endsWord) {
		if decimalComma.MatchString(word) {
			return true
		}
	}
	return false
}

// fromMarker returns all that follows the first marker in text.
func fromMarker(text, marker string) (string, error) {
	_, rest, found := strings.Cut(text, marker)
	if !found {
		return "", fmt.Errorf("%w: no line has the Marker %q", errNoReply, marker)
	}
	return rest, nil
}

// afterMarker keeps what follows marker on each line that has it, and the rest of any array that begins there.
func afterMarker(text, marker string) (string, error) {
	if _, err := fromMarker(text, marker); err != nil {
		return "", err
	}
	var kept []string
	open := 0
	for line := range strings.FieldsFuncSeq(text, isLineEnd) {
		_, rest, found := strings.Cut(line, marker)
		if found {
			line = rest
		}
		if found || open > 0 {
			kept = append(kept, line)
			open += openBrackets(line)
		}
	}
	return strings.Join(kept, "\n"), nil
}
