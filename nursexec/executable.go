package nursexec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Executable runs a program once for each evaluation, in a new directory. It fills in
// the program's input files, and reads the reply from its output or from a file. The
// directory is then removed, unless the evaluation failed.
//
// Inputs, Stdin and the arguments in Command are templates of [text/template]. In them,
// {{.rate}} is the parameter named rate, {{.X}} is all the parameters with spaces
// between them, and {{.Seed}} is the seed of SimulateSeeded. Each is text of at most 24
// characters a number, so {{printf "%25s" .rate}} fills a column. {{index . "a[1]"}}
// reaches a name of any form.
//
// An Executable is safe for concurrent use. Do not copy it or change its fields after
// the first call.
type Executable struct {
	// Command is the program and its arguments. The program's path is relative to the
	// caller's directory, and paths in the arguments to the evaluation's.
	Command []string
	// Names names the parameters in templates. nil means x0, x1 and so on.
	Names []string
	// Inputs holds the template of each input file, by the file's name.
	Inputs map[string]string
	// Stdin is the template of the standard input. "" means the line that a [Pipe] sends.
	Stdin string
	// Files lists files and directories to copy into each directory, under their base names.
	Files []string

	// Result is the file that the program writes its reply to. "" means its standard output.
	Result string
	// Marker, if not "", picks the reply out of other text. Only lines that hold it are
	// read, from where it ends.
	Marker string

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

	// Impossible is asked about each crash, non-zero exit, missing reply or timeout, and
	// returns true if that means zero density. Calls may overlap. nil means that each is an error.
	Impossible func(*Error) bool
	// AllowRounding accepts a log density that is printed with few digits.
	AllowRounding bool

	model     model
	templates *templates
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
	if err := cmp.Or(e.model.check(), e.checkFiles()); err != nil {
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

	filled, err := e.templates.fill(r)
	if err != nil {
		return 0, err
	}
	dir, err := os.MkdirTemp(e.TempDir, "nurs-")
	if err != nil {
		return 0, fmt.Errorf("nursexec: cannot make a directory in TempDir: %w", err)
	}
	keep := false
	defer func() {
		if keep {
			return
		}
		if stuck := os.RemoveAll(dir); stuck != nil && err == nil {
			err = fmt.Errorf("nursexec: cannot remove the evaluation's directory: %w", stuck)
		}
	}()

	value, err = e.evaluateIn(ctx, dir, filled, r)
	var failure *Error
	if !errors.As(err, &failure) {
		return value, err
	}
	failure.Dir = dir
	if e.model.meansImpossible(failure) {
		return math.Inf(-1), nil
	}
	keep = true
	return 0, failure
}

func (e *Executable) evaluateIn(ctx context.Context, dir string, filled invocation, r request) (float64, error) {
	if err := populate(dir, e.Files, filled.inputs); err != nil {
		return 0, fmt.Errorf("nursexec: cannot write the program's files: %w", err)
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
	reply, err := e.readReply(dir, stdout)
	if errors.Is(err, errNoReply) {
		return 0, program.exitFailure(r.x, err)
	}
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

var errNoReply = errors.New("the program exited with no reply")

// readReply returns the text that should hold the numbers.
func (e *Executable) readReply(dir string, stdout *capture) (string, error) {
	text := stdout.takeAll()
	if e.Result != "" {
		var err error
		text, err = readResult(filepath.Join(dir, e.Result))
		if errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("%w: it did not write the Result file %q", errNoReply, e.Result)
		}
		if err != nil {
			return "", err
		}
	}
	if trim(text) == "" {
		return "", errNoReply
	}
	if e.Marker != "" {
		return afterMarker(text, e.Marker)
	}
	return text, nil
}
