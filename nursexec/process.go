package nursexec

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/call"
)

const (
	// grace is how long a process has to end before it is made to. srun needs a moment to
	// cancel its tasks on other nodes.
	grace = 2 * time.Second
	// pollInterval is how often processes that cannot be waited for are looked at.
	pollInterval = 5 * time.Millisecond
)

// process is a running program, with all that it starts.
type process struct {
	cmd     *exec.Cmd
	stdin   io.WriteCloser
	stderr  tail
	outputs []*outlet // its standard output, and then its error output
	readers sync.WaitGroup

	stopOnce sync.Once
	stopping chan struct{}
	patience time.Duration // after stopping is closed, how long it may take to end by itself
	ended    chan struct{} // closed once no process is left and all output is read
	stopped  bool          // whether it had to be signalled; valid after ended
}

// startProcess runs command in dir. A nil stdout joins the standard output to the error output.
func startProcess(command []string, dir string, env []string, stdout io.Writer) (*process, error) {
	p := &process{
		cmd:      exec.Command(command[0], command[1:]...),
		stopping: make(chan struct{}),
		ended:    make(chan struct{}),
	}
	p.cmd.Dir = dir
	p.cmd.Env = append(p.cmd.Environ(), env...)
	p.cmd.SysProcAttr = familyAttributes()
	if stdout == nil {
		stdout = &p.stderr
	}
	if err := p.start(stdout); err != nil {
		p.closeOutputs()
		return nil, call.Fatal(fmt.Errorf("nursexec: cannot start the program: %w%s", err, startHint(command[0], err)))
	}
	return p, nil
}

func startHint(program string, err error) string {
	if errors.Is(err, exec.ErrNotFound) && strings.Contains(program, " ") {
		return "; there is no shell, so give each argument as an element of Command"
	}
	return ""
}

func (p *process) start(stdout io.Writer) error {
	// The pipes of os/exec would not do, since its Wait lasts while any child holds them.
	out, err := p.pipeTo(stdout)
	if err != nil {
		return err
	}
	defer out.Close()
	errOut, err := p.pipeTo(&p.stderr)
	if err != nil {
		return err
	}
	defer errOut.Close()
	p.cmd.Stdout = out
	p.cmd.Stderr = errOut
	p.stdin, err = p.cmd.StdinPipe()
	if err != nil {
		return err
	}
	started := make(chan error)
	go p.supervise(started)
	return <-started
}

// pipeTo returns the end of a pipe whose contents are copied to w.
func (p *process) pipeTo(w io.Writer) (*os.File, error) {
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	out := &outlet{file: ours}
	p.outputs = append(p.outputs, out)
	p.readers.Add(1)
	go func() {
		defer p.readers.Done()
		out.copyTo(w) // It ends when either end is closed.
	}()
	return theirs, nil
}

// supervise starts the program, waits until it ends or is to be stopped, and clears up.
func (p *process) supervise(started chan<- error) {
	// Linux signals the program when the thread that started it ends, so that thread is held.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	relatives, err := startFamily(p.cmd)
	started <- err
	if err != nil {
		return
	}
	exited := make(chan struct{})
	go func() {
		p.cmd.Wait() // The outcome is in ProcessState.
		close(exited)
	}()
	select {
	case <-exited:
	case <-p.stopping:
		relatives.noteDescendants()
		p.stdin.Close()
		p.stopped = !awaitClose(exited, p.patience)
	}
	endFamily(relatives)
	<-exited
	p.drain()
	close(p.ended)
}

// endFamily asks whatever is still running to end, and then insists.
func endFamily(f *family) {
	defer f.release()
	for _, signal := range []func(){f.terminate, f.kill} {
		if !f.alive() {
			return
		}
		signal()
		deadline := time.Now().Add(grace)
		for f.alive() && time.Now().Before(deadline) {
			time.Sleep(pollInterval)
		}
	}
}

// drain reads the last of the output. A daemon may hold the pipes for ever, so it gives up in time.
func (p *process) drain() {
	drained := make(chan struct{})
	go func() {
		p.readers.Wait()
		close(drained)
	}()
	awaitClose(drained, grace)
	p.closeOutputs()
}

func (p *process) closeOutputs() {
	for _, out := range p.outputs {
		out.file.Close()
	}
}

// awaitClose reports whether c is closed within the limit.
func awaitClose(c <-chan struct{}, limit time.Duration) bool {
	select {
	case <-c:
		return true
	case <-time.After(limit):
		return false
	}
}

// stop closes the program's input, gives it patience to end by itself, and then ends
// it. It returns when nothing is left.
func (p *process) stop(patience time.Duration) {
	p.stopOnce.Do(func() {
		p.patience = patience
		close(p.stopping)
	})
	<-p.ended
}

// failure stops the program, and describes what went wrong at x.
func (p *process) failure(x []float64, cause error) *Error {
	p.stop(0)
	e := &Error{Point: slices.Clone(x), Err: cause, ExitCode: -1, Stderr: p.stderr.String()}
	e.noReply = errors.Is(cause, errNoReply) || errors.Is(cause, errFailed)
	if !p.stopped {
		e.ExitCode = p.cmd.ProcessState.ExitCode()
	}
	return e
}

// exitFailure describes a program that has ended and left no reply. ifClean is the
// cause if its exit status was 0.
func (p *process) exitFailure(x []float64, ifClean error) *Error {
	e := p.failure(x, ifClean)
	e.noReply = true
	if !p.cmd.ProcessState.Success() {
		e.Err = fmt.Errorf("the program failed: %v", p.cmd.ProcessState)
	}
	return e
}

// timeoutFailure stops a program that is late.
func (p *process) timeoutFailure(x []float64, cause error) *Error {
	e := p.failure(x, call.Fatal(cause)) // To try the point again would take as long.
	e.noReply = true
	e.TimedOut = true
	return e
}
