package umbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// Pauses between attempts double from firstPause to longestPause, so that a brief
	// fault costs little and a long one does not flood the server.
	firstPause, longestPause = 100 * time.Millisecond, 10 * time.Second
	// longestStartUpPause is shorter, since only one request waits for a server to start.
	longestStartUpPause = time.Second
	// mostLosses is how often a request may be lost, by default, before it is taken
	// to crash its worker. The second time, it is alone at the server.
	mostLosses = 2
	// outage is how long a server may be away, by default.
	outage = 5 * time.Minute
	// defaultStartUp is short, so that a wrong address fails at once.
	defaultStartUp = 700 * time.Millisecond
)

// setback is how an attempt failed, which decides whether there is another.
type setback string

const (
	final       setback = "" // Another attempt would fail alike.
	unreachable setback = "the server cannot be reached"
	turnedAway  setback = "the server is busy or has no workers"
	lost        setback = "a request was dropped" // A worker may have taken it, and died of it.
	late        setback = "a request timed out"   // A worker may be at it still.
)

// errDeadly marks a request that is not to be sent again.
var errDeadly = errors.New("it was lost twice, the second time alone at the server, and may crash its worker")

// history is what has happened to a request so far.
type history struct {
	route       string
	attempts    int
	first, last outcome
	losses      int
	lostAlone   bool // whether it was ever lost with no other request at the server
	pause       time.Duration
	waited      time.Duration
}

// call posts request to a route, or gets it if request is nil, and returns the
// body of a successful reply.
func (t *transport) call(ctx context.Context, route string, request []byte) ([]byte, error) {
	h := history{route: route, pause: firstPause}
	attemptCtx, endWait := ctx, func() {}
	defer func() { endWait() }()
	for {
		// A crash drops every request in the server's queue. To find which is to blame, each goes again alone.
		a := t.attemptInTurn(attemptCtx, route, request, h.losses > 0)
		endWait()
		if a.err == nil {
			if h.attempts > 0 {
				t.notices.recovered()
			}
			return a.reply, nil
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		h.record(a)
		if err := t.verdict(&h); err != nil {
			return nil, fmt.Errorf("%s: %w", route, err)
		}
		t.notices.retrying(a)
		attemptCtx, endWait = reportUntilSent(ctx, a.setback)
		if err := sleep(ctx, t.nextPause(&h)); err != nil {
			return nil, err
		}
	}
}

// attemptInTurn makes an attempt once there is room at the server.
func (t *transport) attemptInTurn(ctx context.Context, route string, request []byte, alone bool) (a outcome) {
	leave, err := t.gate.enter(ctx, alone)
	if err != nil {
		return outcome{err: err}
	}
	defer leave()
	end := t.traffic.begin()
	defer func() { a.shared = end() }()
	a = t.attempt(ctx, route, request)
	if a.setback == lost {
		sleep(ctx, firstPause) // A dying server may still accept the next request, which would get the blame.
	}
	return a
}

func (h *history) record(a outcome) {
	if h.attempts == 0 {
		h.first = a
	}
	h.attempts++
	h.last = a
	if a.setback == lost {
		h.losses++
		h.lostAlone = h.lostAlone || !a.shared
	}
}

// verdict returns the error to end with, or nil if there is to be another attempt.
func (t *transport) verdict(h *history) error {
	switch {
	case h.last.setback == final:
		return h.last.err
	case t.awaitsStartUp(h):
		return nil
	case t.retries == 0 && h.losses == mostLosses:
		return fmt.Errorf("%w; %w", errDeadly, h.gaveUp())
	case !t.givesUp(h):
		return nil
	case h.neverReached():
		return fmt.Errorf("%w; if the server is still starting, set or raise Options.StartUp", h.gaveUp())
	case h.losses > 0 && !h.lostAlone:
		return &sharedLoss{h.gaveUp()}
	}
	return h.gaveUp()
}

// neverReached reports whether Dial's first request has found nothing listening.
func (h *history) neverReached() bool { return h.route == "/Info" && h.last.setback == unreachable }

// awaitsStartUp reports whether Dial is still within Options.StartUp. Any failure
// counts, since a proxy or a container's port may open before the server does.
func (t *transport) awaitsStartUp(h *history) bool { return h.route == "/Info" && h.waited < t.startUp }

func (t *transport) givesUp(h *history) bool {
	if t.retries != 0 {
		return h.attempts > t.retries
	}
	nothingThere := h.neverReached() && h.waited >= cmp.Or(t.startUp, defaultStartUp)
	return h.last.setback == late || h.waited >= outage || nothingThere
}

// nextPause returns how long to wait before the next attempt, and adds that to h.
func (t *transport) nextPause(h *history) time.Duration {
	longest := longestPause
	if t.awaitsStartUp(h) {
		longest = longestStartUpPause
	}
	wait := max(h.pause, min(h.last.retryAfter, 2*outage))
	h.waited += wait
	h.pause = min(2*h.pause, longest)
	return wait
}

// gaveUp names the last failure and the first. Only a refusal is wrapped: a
// request's timeout must not be taken for the end of the caller's own context.
func (h *history) gaveUp() error {
	last := h.last.err
	if _, refused := last.(*Error); !refused {
		last = errors.New(last.Error())
	}
	if h.first.err.Error() == last.Error() {
		return fmt.Errorf("gave up at attempt %d: %w", h.attempts, last)
	}
	return fmt.Errorf("gave up at attempt %d: %w; the first failure was: %v", h.attempts, last, h.first.err)
}

// sharedLoss is the failure of a request that was dropped among others, and could not be tried alone.
type sharedLoss struct{ cause error }

func (e *sharedLoss) Error() string {
	return "the server dropped a request while it had several, so no one point is known to be the cause; " +
		"to find it, restart the server whenever it dies, or set InFlight to 1: " + e.cause.Error()
}

func (e *sharedLoss) Unwrap() error { return e.cause }
