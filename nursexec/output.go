package nursexec

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/nurs/nurs"
)

// checkReader checks the fields that say how the reply is read.
func (e *Executable) checkReader() error {
	switch {
	case e.Columns == nil:
		return nil
	case e.Read != nil:
		return &nurs.FieldError{Field: "Columns", Reason: "Read is set too, and only one can read the reply"}
	case len(e.Columns) == 0 || slices.Min(e.Columns) < 0:
		return &nurs.FieldError{Field: "Columns", Reason: "it must list one or more columns, counted from 0"}
	}
	return nil
}

// output returns what the program wrote for its reply to be read from.
func (e *Executable) output(dir string, stdout *capture, filled invocation) (string, error) {
	if e.Result == "" {
		return stdout.takeRaw(), nil
	}
	text, err := readResult(filepath.Join(dir, e.Result))
	unwritten := errors.Is(err, fs.ErrNotExist)
	for name, input := range filled.inputs { // A program may put its result in its input file.
		unwritten = unwritten || filepath.Clean(name) == filepath.Clean(e.Result) && text == input
	}
	if unwritten {
		return "", fmt.Errorf("%w: it did not write the Result file %q", errNoReply, e.Result)
	}
	return text, err
}

// readReply picks the reply to r out of the program's output.
func (e *Executable) readReply(r request, output string) ([]number, error) {
	count, _ := e.model.replyLength(r)
	if e.Read != nil {
		return e.callRead(output, count)
	}
	text, _, err := transform.String(unicode.BOMOverride(transform.Nop), output)
	if err != nil {
		return nil, err
	}
	if err := checkNotFailed(text); err != nil {
		return nil, err
	}
	if e.Columns != nil {
		return readTable(text, e.Marker, e.Columns, count, &e.firstTable)
	}
	if e.Marker != "" {
		if text, err = afterMarker(text, e.Marker); err != nil {
			return nil, err
		}
	}
	return e.model.parse(r, trim(text))
}

// callRead has the caller's Read find count numbers in the output, which may be binary.
func (e *Executable) callRead(output string, count int) ([]number, error) {
	if output == "" || failWord.MatchString(trim(output)) {
		return nil, checkNotFailed(output)
	}
	output, err := fromMarker(output, e.Marker)
	if err != nil {
		return nil, err
	}
	values := slices.Repeat([]float64{math.NaN()}, count)
	if err := e.Read([]byte(output), values); err != nil {
		return nil, fmt.Errorf("in Read: %w", err)
	}
	reply := make([]number, count)
	for i, v := range values {
		reply[i] = number{v, formatNumber(v)}
	}
	return reply, nil
}
