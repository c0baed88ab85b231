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
)

// transport makes requests of one server.
type transport struct {
	base     *url.URL
	client   *http.Client
	gate     gate
	traffic  traffic
	clock    queueClock
	notices  notices
	retries  int           // as Options.Retries
	startUp  time.Duration // as Options.StartUp
	maxReply int64
}

func newTransport(address string, o *Options) (*transport, error) {
	base, err := url.Parse(address)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, &nurs.FieldError{Field: "url", Reason: "it is not of the form http://host:port"}
	}
	if o.InFlight < 0 || o.InFlight > maxInFlight {
		return nil, &nurs.FieldError{Field: "InFlight", Reason: fmt.Sprint(o.InFlight, " is not between 0 and ", maxInFlight)}
	}
	if o.MaxReplyBytes < 0 {
		return nil, &nurs.FieldError{Field: "MaxReplyBytes", Reason: "it is negative"}
	}
	if o.StartUp < 0 {
		return nil, &nurs.FieldError{Field: "StartUp", Reason: "it is negative"}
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
	inFlight := cmp.Or(o.InFlight, defaultInFlight)
	return &transport{
		base:     base,
		client:   &client,
		gate:     newGate(inFlight),
		clock:    queueClock{timeout: cmp.Or(o.Timeout, time.Hour), mostAhead: overtakingAllowance * inFlight},
		notices:  notices{to: o.Progress},
		retries:  o.Retries,
		startUp:  o.StartUp,
		maxReply: cmp.Or(o.MaxReplyBytes, baseReplyBytes),
	}, nil
}

// outcome is the end of one request.
type outcome struct {
	reply      []byte
	err        error
	setback    setback
	retryAfter time.Duration
	shared     bool // whether another request was at the server meanwhile
}

func (t *transport) attempt(ctx context.Context, route string, request []byte) (a outcome) {
	ctx, cancel := t.clock.limit(ctx)
	defer cancel()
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
	if err == nil {
		t.clock.noteAnswer()
	}
	var overdue *timeoutError
	if err != nil && errors.As(context.Cause(ctx), &overdue) {
		err = overdue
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
	case overdue != nil || errors.As(err, &timeout) && timeout.Timeout():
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
