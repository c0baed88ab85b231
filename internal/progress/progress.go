// Package progress writes a run's status for a terminal or for a log.
package progress

import (
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"time"
)

// Status is how a run stands. NaN and negative values are unknown.
type Status struct {
	Phase     string
	Evals     int64
	Rate      float64 // evaluations a second
	ESS, Rhat float64
	Elapsed   time.Duration
	Left      time.Duration
	Stall     string // what is not getting on, if anything
}

func (s Status) String() string {
	left := "? left"
	switch {
	case s.Stall != "":
		left = s.Stall // No estimate holds.
	case s.Left >= 0:
		left = s.Left.Round(time.Second).String() + " left"
	}
	rhat := "?"
	if !math.IsNaN(s.Rhat) {
		rhat = fmt.Sprintf("%.3f", s.Rhat)
	}
	return fmt.Sprintf("%s: %s evals, %s/s, ESS %s, R-hat %s, %s",
		s.Phase, short(float64(s.Evals)), short(s.Rate), short(s.ESS), rhat, left)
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
	gap      time.Duration // between lines of a log
	next     time.Time
	stalled  bool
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
// and one within a second or so of a stall's start.
func (p *Printer) Print(s Status, now time.Time) {
	if p.terminal {
		const width = 79 // A line that wraps cannot be overwritten.
		fmt.Fprintf(p.w, "\r%-*.*s", width, width, s)
		return
	}
	stalled := s.Stall != ""
	lastLine := p.next.Add(-p.gap)
	newStall := stalled && !p.stalled && now.Sub(lastLine) >= time.Second
	if !now.Before(p.next) || newStall {
		if !p.next.IsZero() {
			p.gap = min(2*p.gap, time.Minute)
		}
		fmt.Fprintf(p.w, "nurs %s, after %v\n", s, s.Elapsed.Round(time.Second))
		p.next = now.Add(p.gap)
		p.stalled = stalled
	}
}

// Finish shows the last status and ends its line.
func (p *Printer) Finish(s Status, now time.Time) {
	p.next = time.Time{}
	p.Print(s, now)
	if p.terminal {
		fmt.Fprintln(p.w)
	}
}
