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
	if o.InFlight < 0 || o.InFlight > 1<<16 {
		return transport{}, &nurs.FieldError{Field: "InFlight", Reason: fmt.Sprint(o.InFlight, " is not between 0 and 65536")}
	}
	if o.MaxReplyBytes < 0 {
		return transport{}, &nurs.FieldError{Field: "MaxReplyBytes", Reason: "it is negative"}
	}
	client := *cmp.Or(o.Client, &http.Client{Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         new(pacedDialer).dial,
		TLSHandshakeTimeout: 30 * time.Second,
		DisableKeepAlives:   true,
	}})
	own := client.CheckRedirect
	client.CheckRedirect = func(next *http.Request, before []*http.Request) error {
		if next.Method != before[0].Method || own == nil && len(before) >= 10 {
			return http.ErrUseLastResponse
		} else if own != nil {
			return own(next, before)
		}
		return nil
	}
	return transport{
		base: base, client: &client, slots: make(chan struct{}, cmp.Or(o.InFlight, 64)),
		retries: o.Retries, timeout: cmp.Or(o.Timeout, time.Hour), maxReply: cmp.Or(o.MaxReplyBytes, 1<<20),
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
	for attempt, pause := 1, 100*time.Millisecond; ; attempt, pause = attempt+1, min(2*pause, 10*time.Second) {
		a := t.attempt(ctx, route, request)
		if a.setback == lost {
			losses++
		}
		switch first = cmp.Or(first, a.err); {
		case a.err == nil:
			return a.reply, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case a.setback == final:
			return nil, fmt.Errorf("%s: %w", route, a.err)
		case t.retries == 0 && losses == 2:
			return nil, fmt.Errorf("%s: %w; %w", route, errDeadly, gaveUp(attempt, first, a.err))
		case t.retries != 0 && attempt > t.retries,
			t.retries == 0 && (a.setback == late || waited >= outage || a.setback == unreachable && route == "/Info" && waited >= startUp):
			return nil, fmt.Errorf("%s: %w", route, gaveUp(attempt, first, a.err))
		}
		wait := max(pause, min(a.retryAfter, 2*outage))
		select {
		case <-time.After(wait):
			waited += wait
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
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
		a.reply, err = io.ReadAll(io.LimitReader(resp.Body, min(t.maxReply, 1<<62)+1))
	}
	var timeout net.Error
	switch a.err = err; {
	case err == nil && resp.StatusCode != http.StatusOK:
		a.err, a.setback, a.retryAfter = refusal(resp, a.reply), setbackOf(resp.StatusCode), retryAfter(resp.Header.Get("Retry-After"))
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
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}
