package nursexec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nurs/nurs/internal/call"
)

// Executable runs a program once for each evaluation, in a new directory. It fills in
// the program's input files, and reads the reply from its output or from a file. The
// directory is then removed, unless the evaluation failed. Those of the first failure and
// the latest twenty are kept.
//
// Inputs, Stdin and the arguments in Command are templates of [text/template]. In them,
// {{.rate}} is the parameter named rate, {{.X}} is all the parameters with spaces
// between them, and {{.Seed}} is the seed of SimulateSeeded. {{index . "a[1]"}} reaches a
// name of any form. Each is written exactly, in at most 24 characters a number. lt, le, gt
// and ge compare numbers, as in {{if gt .rate 2}}.
//
// # Fixed-width fields
//
// {{printf "%10s" .rate}} fills ten columns with as many digits as fit. %d writes a whole
// number, and %e, %f and %g are as in [fmt], except that a width with no precision asks for
// as many digits as fit. Given X, a verb writes each parameter in turn.
//
// A number never overflows its width, and has a decimal point there unless the verb is %d or
// it is the seed. If a verb would overflow, or would round a number to zero, the most precise
// spelling that fits is written instead. If none fits, that is an error. Outside a field with a
// width, a whole number has no point, so Fortran must read it with * or a namelist.
//
// # Tables
//
// The table that Columns reads is the lines that have numbers and words in the same places, with
// numbers in those columns. Commas, semicolons, bars, or runs of spaces or tabs separate its
// cells, and so does a sign, as in 1.5-2.5. Other lines are passed over, but a total that is
// laid out just as the rows are counts as a row.
//
// Too few rows or too many, stars in a wanted column, or a new header among the rows is an error
// that quotes the line. The first table that is read fixes the layout, and where the table ends.
// So where a later run leaves it short or missing, no log or other table is read in its place.
//
// An Executable is safe for concurrent use. Do not copy it or change its fields after
// the first call.
type Executable struct {
	// Command is the program and its arguments. The program's path is relative to the
	// caller's directory, and paths in the arguments to the evaluation's.
	Command []string
	// Names names the parameters in templates. nil means x0, x1 and so on. A name that
	// is also among nurs.Options.Names must be given that parameter's value.
	Names []string
	// Inputs holds the template of each input file, by the file's name.
	Inputs map[string]string
	// Stdin is the template of the standard input. "" means the line that a [Pipe] sends.
	Stdin string
	// Files lists files and directories to copy into each directory, under their base names.
	// A symbolic link to something among them leads to its copy. Any other link is replaced by
	// a copy of what it leads to, so that nothing is written outside the directory. Copies keep
	// their times of modification. Leave out old outputs: only Result is known to be one.
	Files []string

	// Result is the file that the program writes its reply to. "" means its standard output.
	// An old one in a copied directory is removed before the program runs.
	Result string
	// Marker, if not "", picks the reply out of other text. Only lines that hold it are
	// read, from where it ends. With Columns or Read, all that follows it is.
	Marker string
	// Columns, if not nil, says that the reply is these columns of a table, counted from 0, row
	// by row. The table must have just enough rows for a reply.
	Columns []int
	// Read, if not nil, sets all of reply from the output, whatever its format. Calls may overlap.
	Read func(output []byte, reply []float64) error

	// TempDir is where the directories are made. "" means [os.TempDir]. On a cluster it
	// must be one that all nodes share.
	TempDir string
	// Env holds NAME=value pairs to add to the caller's environment.
	Env []string
	// Timeout limits an evaluation. 0 means an hour, and a negative duration means no limit.
	Timeout time.Duration

	// LogDensity and Predictions are as in [Pipe].
	LogDensity  func(x, predictions []float64) float64
	Predictions int

	// Impossible is asked about each crash, non-zero exit, missing reply, reply of "fail" or
	// timeout. It is otherwise as in [Pipe].
	Impossible func(*Error) bool
	// AllowRounding accepts a log density, predictions or parameters that are written with few digits.
	AllowRounding bool

	model      model
	templates  *templates
	fields     fieldCheck
	kept       keptDirectories
	firstTable atomic.Pointer[landmarks]
}

// Simulate is the program as a [github.com/nurs/nurs.SimulatorFunc]. The
// program's failure is an [*Error]. If ctx ends, the program is stopped and its
// directory removed.
func (e *Executable) Simulate(ctx context.Context, x, outputs []float64) (float64, error) {
	return e.evaluate(ctx, request{x: x, outputs: outputs})
}

// SimulateSeeded is Simulate for a random program, with a seed for its templates.
func (e *Executable) SimulateSeeded(ctx context.Context, seed uint64, x, outputs []float64) (float64, error) {
	return e.evaluate(ctx, request{x: x, outputs: outputs, seed: formatSeed(seed)})
}

// Predict is as [Pipe.Predict].
func (e *Executable) Predict(ctx context.Context, x, predictions []float64) error {
	_, err := e.evaluate(ctx, request{x: x, outputs: predictions, predicts: true})
	return err
}

// Close stops the evaluations in progress, and returns when their programs and
// directories are gone. Those calls and later ones fail. The error is nil.
func (e *Executable) Close() error {
	e.model.close()
	return nil
}

func (e *Executable) prepare() (err error) {
	e.model.settings = settings{
		command: e.Command, env: e.Env, timeout: e.Timeout, logDensity: e.LogDensity,
		predictions: e.Predictions, impossible: e.Impossible, allowRounding: e.AllowRounding,
	}
	if err := cmp.Or(e.model.check(), e.checkFiles(), e.checkReader()); err != nil {
		return err
	}
	e.templates, err = parseTemplates(e)
	return err
}

func (e *Executable) evaluate(ctx context.Context, r request) (value float64, err error) {
	if err := e.model.admit(ctx, r, e.prepare); err != nil {
		return 0, err
	}
	defer e.model.calls.Done()

	filled, err := e.fill(ctx, r)
	if err != nil {
		return 0, err
	}
	dir, err := os.MkdirTemp(e.TempDir, "nurs-")
	if err != nil {
		return 0, call.Fatal(fmt.Errorf("nursexec: cannot make a directory in TempDir: %w", err))
	}
	keep := false
	defer func() {
		if keep {
			return
		}
		if stuck := os.RemoveAll(dir); stuck != nil && err == nil {
			err = call.Fatal(fmt.Errorf("nursexec: cannot remove the evaluation's directory: %w", stuck))
		}
	}()

	value, err = e.evaluateIn(ctx, dir, filled, r)
	var failure *Error
	if !errors.As(err, &failure) {
		return value, err
	}
	failure.Dir = dir
	if e.model.excuses(ctx, r, failure) {
		return math.Inf(-1), nil
	}
	keep = true
	e.kept.add(dir)
	return 0, failure
}

// fill returns the program's arguments and inputs for r, unless they would misstate the point.
func (e *Executable) fill(ctx context.Context, r request) (invocation, error) {
	run := call.From(ctx)
	if err := e.templates.checkOrder(r.x, run); err != nil {
		return invocation{}, err
	}
	filled, err := e.templates.fill(r)
	if err != nil || e.AllowRounding || run.Searching {
		return filled, err
	}
	return filled, call.Fatal(e.fields.observe(r.x, filled.rounded, e.templates.name))
}

func (e *Executable) evaluateIn(ctx context.Context, dir string, filled invocation, r request) (float64, error) {
	if err := populate(dir, e.Files, e.Result, filled.inputs); err != nil {
		return 0, call.Fatal(fmt.Errorf("nursexec: cannot write the program's files: %w", err))
	}
	stdout := newCapture()
	var replyTo io.Writer
	if e.Result == "" {
		replyTo = stdout
	}
	program, err := startProcess(filled.command, dir, e.Env, replyTo)
	if err != nil {
		return 0, err
	}
	go func() {
		io.WriteString(program.stdin, filled.stdin) // A program need not read it.
		program.stdin.Close()
	}()
	if err := e.awaitExit(ctx, program, stdout, r); err != nil {
		return 0, err
	}
	output, err := e.output(dir, stdout, filled)
	if err != nil {
		return 0, program.failure(r.x, err)
	}
	reply, err := e.readReply(r, output)
	if err != nil {
		return 0, program.failure(r.x, err)
	}
	value, err := e.model.interpret(r, reply)
	if err != nil {
		return 0, program.failure(r.x, err)
	}
	return value, nil
}

// awaitExit returns nil if the program ends well. It is gone in any case.
func (e *Executable) awaitExit(ctx context.Context, program *process, stdout *capture, r request) error {
	defer program.stop(0)
	timeout := time.NewTimer(e.model.timeLimit())
	defer timeout.Stop()
	select {
	case <-program.ended:
	case <-stdout.overflow:
	case <-timeout.C:
		return program.timeoutFailure(r.x, fmt.Errorf("the program did not end within the Timeout of %v", e.model.timeLimit()))
	case <-ctx.Done():
		return ctx.Err()
	case <-e.model.closed():
		return errClosed
	}
	if isClosed(stdout.overflow) {
		return program.failure(r.x, errTooLong)
	}
	if program.cmd.ProcessState.Success() {
		return nil
	}
	failure := program.exitFailure(r.x, nil)
	// Much old code prints its complaint to the standard output.
	if printed := stdout.takeAll(); printed != "" {
		lastLine := printed[strings.LastIndexByte(printed, '\n')+1:]
		failure.Err = fmt.Errorf("%w, after printing %s", failure.Err, quote(lastLine))
	}
	return failure
}
