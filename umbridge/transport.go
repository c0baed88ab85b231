package umbridge

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nurs/nurs"
)

const (
	// defaultInFlight keeps a small cluster busy, and maxInFlight is about as many
	// connections as one address has ports for.
	defaultInFlight, maxInFlight = 64, 1 << 16
	// baseReplyBytes is the default room in a reply for all but its numbers.
	baseReplyBytes = 1 << 20
	// hugeReplyBytes is as good as no limit, and can be added to without overflow.
	hugeReplyBytes = 1 << 62
	// handshakeTimeout allows for a busy proxy.
	handshakeTimeout = 30 * time.Second
	// maxRedirects is the limit that net/http has by default.
	maxRedirects = 10
	// Pauses between attempts double from firstPause to longestPause, so that a brief
	// fault costs little and a long one does not flood the server.
	firstPause, longestPause = 100 * time.Millisecond, 10 * time.Second
	// mostLosses is how often a request may be lost, by default, before it is taken
	// to crash its worker.
	mostLosses = 2
)

// transport makes requests of one server.
type transport struct {
	base     *url.URL
	client   *http.Client
	slots    chan struct{}
	retries  int // as Options.Retries
	timeout  time.Duration
	maxReply int64
}

func newTransport(address string, o *Options) (transport, error) {
	base, err := url.Parse(address)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return transport{}, &nurs.FieldError{Field: "url", Reason: "it is not of the form http://host:port"}
	}
	if o.InFlight < 0 || o.InFlight > maxInFlight {
		return transport{}, &nurs.FieldError{Field: "InFlight", Reason: fmt.Sprint(o.InFlight, " is not between 0 and ", maxInFlight)}
	}
	if o.MaxReplyBytes < 0 {
		return transport{}, &nurs.FieldError{Field: "MaxReplyBytes", Reason: "it is negative"}
	}
	client := *cmp.Or(o.Client, &http.Client{Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         new(pacedDialer).dial,
		TLSHandshakeTimeout: handshakeTimeout,
		DisableKeepAlives:   true,
	}})
	own := client.CheckRedirect
	client.CheckRedirect = func(next *http.Request, before []*http.Request) error {
		if next.Method != before[0].Method || own == nil && len(before) >= maxRedirects {
			return http.ErrUseLastResponse
		} else if own != nil {
			return own(next, before)
		}
		return nil
	}
	return transport{
		base: base, client: &client, slots: make(chan struct{}, cmp.Or(o.InFlight, defaultInFlight)),
		retries: o.Retries, timeout: cmp.Or(o.Timeout, time.Hour), maxReply: cmp.Or(o.MaxReplyBytes, baseReplyBytes),
	}, nil
}

// setback is how an attempt failed, which decides whether there is another.
type setback int

const (
	final       setback = iota // another would fail alike
	unreachable                // there was no connection
	turnedAway                 // the server said to come back later
	lost                       // a worker may have taken the request, and died of it
	late                       // a worker may be at it still
)

const (
	// outage is how long a server may be away, by default.
	outage = 5 * time.Minute
	// startUp is how long Dial waits for a connection, by default.
	startUp = 700 * time.Millisecond
)

// errDeadly marks a request that is not to be sent again.
var errDeadly = errors.New("it was lost twice, and may crash its worker")

// call posts request to a route, or gets it if request is nil, and returns the
// body of a successful reply.
func (t *transport) call(ctx context.Context, route string, request []byte) ([]byte, error) {
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var first error
	var waited time.Duration
	losses := 0
	pause := firstPause
	for attempt := 1; ; attempt++ {
		a := t.attempt(ctx, route, request)
		if a.setback == lost {
			losses++
		}
		first = cmp.Or(first, a.err)
		switch {
		case a.err == nil:
			return a.reply, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case a.setback == final:
			return nil, fmt.Errorf("%s: %w", route, a.err)
		case t.retries == 0 && losses == mostLosses:
			return nil, fmt.Errorf("%s: %w; %w", route, errDeadly, gaveUp(attempt, first, a.err))
		case t.givesUp(route, a.setback, attempt, waited):
			return nil, fmt.Errorf("%s: %w", route, gaveUp(attempt, first, a.err))
		}
		wait := max(pause, min(a.retryAfter, 2*outage))
		select {
		case <-time.After(wait):
			waited += wait
			pause = min(2*pause, longestPause)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// givesUp reports whether a failed attempt is the last, when the pauses so far add up to waited.
func (t *transport) givesUp(route string, how setback, attempt int, waited time.Duration) bool {
	if t.retries != 0 {
		return attempt > t.retries
	}
	neverAnswered := how == unreachable && route == "/Info" && waited >= startUp
	return how == late || waited >= outage || neverAnswered
}

// gaveUp names the last failure and the first. Only a refusal is wrapped: a
// request's timeout must not be taken for the end of the caller's own context.
func gaveUp(attempt int, first, last error) error {
	if _, refused := last.(*Error); !refused {
		last = errors.New(last.Error())
	}
	if first.Error() == last.Error() {
		return fmt.Errorf("gave up at attempt %d: %w", attempt, last)
	}
	return fmt.Errorf("gave up at attempt %d: %w; the first failure was: %v", attempt, last, first)
}

// outcome is the end of one request.
type outcome struct {
	reply      []byte
	err        error
	setback    setback
	retryAfter time.Duration
}

func (t *transport) attempt(ctx context.Context, route string, request []byte) (a outcome) {
	if t.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.timeout)
		defer cancel()
	}
	method := http.MethodPost
	if request == nil {
		method = http.MethodGet
	}
	var connected atomic.Bool
	traced := httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	req, err := http.NewRequestWithContext(traced, method, t.base.JoinPath(route).String(), bytes.NewReader(request))
	if err != nil {
		return outcome{err: err}
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := t.client.Do(req)
	if err == nil {
		defer resp.Body.Close()
		a.reply, err = io.ReadAll(io.LimitReader(resp.Body, min(t.maxReply, hugeReplyBytes)+1))
	}
	var timeout net.Error
	a.err = err
	switch {
	case err == nil && resp.StatusCode != http.StatusOK:
		a.err = refusal(resp, a.reply)
		a.setback = setbackOf(resp.StatusCode)
		a.retryAfter = retryAfter(resp.Header.Get("Retry-After"))
	case err == nil && int64(len(a.reply)) > t.maxReply:
		a.err = fmt.Errorf("the reply is longer than MaxReplyBytes, %d", t.maxReply)
	case err == nil || permanent(err):
	case resp == nil && !connected.Load():
		a.setback = unreachable
	case errors.As(err, &timeout) && timeout.Timeout():
		a.setback = late
	default:
		a.setback = lost
	}
	return a
}

func setbackOf(status int) setback {
	switch status {
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusServiceUnavailable:
		return turnedAway
	case http.StatusBadGateway:
		return lost
	case http.StatusGatewayTimeout:
		return late
	}
	return final
}

// permanent reports whether err is a fault of the set-up, which waiting cannot mend.
func permanent(err error) bool {
	var certificate *tls.CertificateVerificationError
	var record tls.RecordHeaderError
	var address *net.AddrError
	var op *net.OpError
	return errors.As(err, &certificate) || errors.As(err, &record) || errors.As(err, &address) ||
		errors.Is(err, http.ErrSchemeMismatch) || errors.As(err, &op) && op.Op == "remote error" // A TLS alert.
}

// retryAfter reads a number of seconds or a date, and gives 0 for anything else.
func retryAfter(header string) time.Duration {
	const decimal, bits = 10, 31 // So many seconds still fit a Duration.
	if seconds, err := strconv.ParseUint(header, decimal, bits); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}
