package progress

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var status = Status{Phase: "sampling", Evals: 1_234_567, Rate: 0.25, ESS: 812.4, Rhat: 1.0123, Left: 90 * time.Second}

func TestStatusLine(t *testing.T) {
	assert.Equal(t, "sampling: 1.2M evals, 0.25/s, ESS 812, R-hat 1.012, 1m30s left", status.String())
	assert.Equal(t, "warm-up: 0 evals, ?/s, ESS ?, R-hat ?, ? left", Status{Phase: "warm-up", Rate: math.NaN(), ESS: math.NaN(), Rhat: math.NaN(), Left: -1}.String())
}

func TestALogGetsLinesAtABoundedRate(t *testing.T) {
	for stall, most := range map[string]int{"": 70, "stalled": 3600} {
		var log strings.Builder
		p, s, now := NewPrinter(&log), status, time.Unix(1e9, 0)
		for i := range 4 * 3600 {
			if s.Stall = ""; i%2 == 0 {
				s.Stall = stall
			}
			p.Print(s, now.Add(time.Duration(i)*time.Second/4))
		}
		lines := strings.Count(log.String(), "\n")
		assert.True(t, lines >= 60 && lines <= most, "%d lines in an hour", lines)
		assert.NotContains(t, log.String(), "\r")
	}
}

func TestATerminalGetsOneLine(t *testing.T) {
	var screen strings.Builder
	p := &Printer{w: &screen, terminal: true}
	p.Print(status, time.Time{})
	p.Finish(status, time.Time{})
	assert.Regexp(t, `^(\r[^\r\n]{1,79}){2}\n$`, screen.String())
}

func TestAShorterLineCoversTheLast(t *testing.T) {
	var screen strings.Builder
	p := &Printer{w: &screen, terminal: true}
	p.Print(status, time.Time{})
	p.Print(Status{}, time.Time{})
	lines := strings.Split(screen.String(), "\r")
	assert.Len(t, lines[2], len(lines[1]))
}

func TestANarrowLineKeepsWhatMattersMost(t *testing.T) {
	waiting := status
	waiting.Cause = "the server cannot be reached"
	assert.Equal(t, "sampling: ESS 812, 1m30s left", status.within(39))
	assert.Equal(t, "sampling: 1.2M evals, ESS 812, waiting: the server cannot be reached", waiting.within(79))
	assert.Equal(t, "waiting: the server cannot be reached", waiting.within(39))
	for width := range 100 {
		assert.LessOrEqual(t, len(waiting.within(width)), width)
	}
}

func TestTheOldestWaitIsNamedUntilItEnds(t *testing.T) {
	Wait(t.Context(), "nobody is listening")()
	ctx := WithWaits(t.Context())
	endFirst, endSecond := Wait(ctx, "two\r\nlines"), Wait(ctx, "second")
	assert.Equal(t, "two lines", Cause(ctx))
	endFirst()
	endFirst()
	assert.Equal(t, "second", Cause(ctx))
	endSecond()
	assert.Empty(t, Cause(ctx))
}
