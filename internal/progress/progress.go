// Package progress writes a run's status for a terminal or for a log.
package progress

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"syscall"
	"time"
	"unicode/utf8"
)

// usualColumns is the width of a terminal that does not give its own.
const usualColumns = 80

// Status is how a run stands. NaN and negative values are unknown.
type Status struct {
	Phase     string
	Evals     int64
	Rate      float64 // evaluations a second
	ESS, Rhat float64
	Elapsed   time.Duration
	Left      time.Duration
	Stall     string // what is not getting on, if anything
	Cause     string // why the density is waiting, if it has said
}

func (s Status) String() string { return s.within(math.MaxInt) }

// within returns the status in at most so many characters. It leaves out what matters least.
func (s Status) within(width int) string {
	rhat := "?"
	if !math.IsNaN(s.Rhat) {
		rhat = fmt.Sprintf("%.3f", s.Rhat)
	}
	phase := s.Phase + ": "
	evals, rate := short(float64(s.Evals))+" evals, ", short(s.Rate)+"/s, "
	ess, mixing := "ESS "+short(s.ESS)+", ", "R-hat "+rhat+", "
	dispensable := []*string{&rate, &mixing, &evals, &ess, &phase}
	if math.IsNaN(s.ESS) {
		dispensable = []*string{&mixing, &ess, &rate, &evals, &phase}
	}
	line := func() []rune { return []rune(phase + evals + rate + ess + mixing + s.outlook()) }
	for _, part := range dispensable {
		if len(line()) > width {
			*part = ""
		}
	}
	fitted := line()
	return string(fitted[:min(len(fitted), width)])
}

// outlook returns the time left, or else why no estimate holds.
func (s Status) outlook() string {
	switch {
	case s.Cause != "":
		return "waiting: " + s.Cause
	case s.Stall != "":
		return s.Stall
	case s.Left >= 0:
		return s.Left.Round(time.Second).String() + " left"
	}
	return "? left"
}

// short writes v in a few characters, with at least two digits.
func short(v float64) string {
	const ten, thousand, million = 10, 1e3, 1e6
	switch {
	case math.IsNaN(v):
		return "?"
	case v >= million:
		return fmt.Sprintf("%.1fM", v/million)
	case v >= ten*thousand:
		return fmt.Sprintf("%.0fk", v/thousand)
	case v >= ten:
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.2g", v)
}

// Printer writes statuses. Progress is a courtesy, so it ignores write errors.
type Printer struct {
	w        io.Writer
	terminal bool
	shown    int           // the length of the line on the terminal
	gap      time.Duration // between lines of a log
	next     time.Time
	// These describe the last line of a log.
	stalled bool
	cause   string
}

// NewPrinter returns a printer that suits w.
func NewPrinter(w io.Writer) *Printer {
	p := &Printer{w: w, gap: time.Second}
	if f, ok := w.(interface{ Stat() (fs.FileInfo, error) }); ok {
		info, err := f.Stat()
		p.terminal = err == nil && info.Mode()&fs.ModeCharDevice != 0 && os.Getenv("TERM") != "dumb"
	}
	return p
}

// Print shows s. A log gets lines at gaps that grow from a second to a minute,
// and one within a second or so of a stall's start or a new cause.
func (p *Printer) Print(s Status, now time.Time) {
	if p.terminal {
		width := p.columns() - 1 // A line that wraps cannot be overwritten.
		line := s.within(width)
		fmt.Fprintf(p.w, "\r%-*s", min(p.shown, width), line)
		p.shown = utf8.RuneCountInString(line)
		return
	}
	stalled := s.Stall != ""
	lastLine := p.next.Add(-p.gap)
	news := stalled && !p.stalled || s.Cause != "" && s.Cause != p.cause
	if !now.Before(p.next) || news && now.Sub(lastLine) >= time.Second {
		if !p.next.IsZero() {
			p.gap = min(2*p.gap, time.Minute)
		}
		fmt.Fprintf(p.w, "nurs %s, after %v\n", s, s.Elapsed.Round(time.Second))
		p.next = now.Add(p.gap)
		p.stalled, p.cause = stalled, s.Cause
	}
}

// columns returns the terminal's width, which may change at any time.
func (p *Printer) columns() int {
	file, ok := p.w.(syscall.Conn)
	if !ok {
		return usualColumns
	}
	raw, err := file.SyscallConn()
	if err != nil {
		return usualColumns
	}
	columns := 0
	raw.Control(func(fd uintptr) { columns = columnsOf(fd) })
	return cmp.Or(columns, usualColumns)
}

// Finish shows the last status and ends its line.
func (p *Printer) Finish(s Status, now time.Time) {
	p.next = time.Time{}
	p.Print(s, now)
	if p.terminal {
		fmt.Fprintln(p.w)
	}
}
