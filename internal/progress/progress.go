// Package progress writes a run's status for a terminal or for a log.
package progress

import (
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"strings"
	"time"
)

// Status is how a run stands. NaN and negative values are unknown.
type Status struct {
	Phase     string
	Evals     int64
	Rate      float64 // evaluations a second
	ESS, Rhat float64
	Left      time.Duration
	Stall     string // what is not getting on, if anything
}

func (s Status) String() string {
	parts := []string{
		fmt.Sprintf("%s: %s evals, %s/s", s.Phase, short(float64(s.Evals)), short(s.Rate)),
		"ESS " + short(s.ESS), "R-hat " + strings.Replace(fmt.Sprintf("%.3f", s.Rhat), "NaN", "?", 1), "? left",
	}
	if s.Left >= 0 {
		parts[3] = s.Left.Round(time.Second).String() + " left"
	}
	if s.Stall != "" {
		parts[3] = s.Stall // No estimate holds.
	}
	return strings.Join(parts, ", ")
}

func short(v float64) string {
	switch {
	case math.IsNaN(v):
		return "?"
	case v >= 1e6:
		return fmt.Sprintf("%.1fM", v/1e6)
	case v >= 1e4:
		return fmt.Sprintf("%.0fk", v/1e3)
	case v >= 10:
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
	if !now.Before(p.next) || stalled && !p.stalled && now.Sub(p.next.Add(-p.gap)) >= time.Second {
		if !p.next.IsZero() {
			p.gap = min(2*p.gap, time.Minute)
		}
		fmt.Fprintf(p.w, "nurs %s\n", s)
		p.next, p.stalled = now.Add(p.gap), stalled
	}
}

// Finish shows the last status and ends its line.
func (p *Printer) Finish(s Status, now time.Time) {
	p.next = time.Time{}
	if p.Print(s, now); p.terminal {
		fmt.Fprintln(p.w)
	}
}
