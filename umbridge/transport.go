package umbridge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/nurs/nurs"
)

// Error is a server's refusal or a model's failure.
type Error struct {
	// Status is the HTTP status, or 0 if the client drew the conclusion itself.
	Status int
	// Type is the protocol's name for the error, such as "InvalidInput". It is
	// empty if the server gave none, as when a model throws an exception.
	Type    string
	Message string
}

func (e *Error) Error() string {
	var parts []string
	if e.Status != 0 {
		parts = append(parts, fmt.Sprint("status ", e.Status))
	}
	if e.Type != "" {
		parts = append(parts, e.Type)
	}
	return strings.Join(append(parts, cmp.Or(e.Message, "no cause was sent")), ": ")
}

// errorReply is the protocol's form of an Error.
type errorReply struct {
	Error struct {
		Type    string `json:"type"`
		Message string `json:"message"`
	} `json:"error"`
}

// transport makes requests of one server.
type transport struct {
	base     string
	client   *http.Client
	slots    chan struct{}
	retries  int
	timeout  time.Duration
	maxReply int64
}

func newTransport(address string, o *Options) (transport, error) {
	if u, err := url.Parse(address); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return transport{}, &nurs.FieldError{Field: "url", Reason: "it is not of the form http://host:port"}
	}
	if o.InFlight < 0 || o.InFlight > 1<<16 {
		return transport{}, &nurs.FieldError{Field: "InFlight", Reason: fmt.Sprint(o.InFlight, " is not between 0 and 65536")}
	}
	if o.MaxReplyBytes < 0 {
		return transport{}, &nurs.FieldError{Field: "MaxReplyBytes", Reason: "it is negative"}
	}
	own := &http.Client{Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: 30 * time.Second}).DialContext,
		TLSHandshakeTimeout: 30 * time.Second,
		DisableKeepAlives:   true,
	}}
	return transport{
		base: strings.TrimRight(address, "/"), client: cmp.Or(o.Client, own), slots: make(chan struct{}, cmp.Or(o.InFlight, 64)),
		retries: cmp.Or(o.Retries, 5), timeout: cmp.Or(o.Timeout, time.Hour), maxReply: cmp.Or(o.MaxReplyBytes, 1<<20),
	}, nil
}

// call posts request to a route, or gets it if request is nil, and returns the
// body of a successful reply.
func (t *transport) call(ctx context.Context, route string, request []byte) ([]byte, error) {
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for attempt, pause := 1, 100*time.Millisecond; ; attempt, pause = attempt+1, min(2*pause, 10*time.Second) {
		reply, passing, err := t.attempt(ctx, route, request)
		switch {
		case err == nil:
			return reply, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case !passing:
			return nil, fmt.Errorf("%s: %w", route, err)
		case attempt > t.retries:
			// The cause is not wrapped: a request's timeout is a failure, and
			// must not be taken for the end of the caller's own context.
			if _, refused := err.(*Error); !refused {
				return nil, fmt.Errorf("%s: gave up at attempt %d: %v", route, attempt, err)
			}
			return nil, fmt.Errorf("%s: gave up at attempt %d: %w", route, attempt, err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// attempt makes one request. passing is whether another might succeed.
func (t *transport) attempt(ctx context.Context, route string, request []byte) (reply []byte, passing bool, err error) {
	if t.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.timeout)
		defer cancel()
	}
	method := http.MethodPost
	if request == nil {
		method = http.MethodGet
	}
	req, err := http.NewRequestWithContext(ctx, method, t.base+route, bytes.NewReader(request))
	if err != nil {
		return nil, false, err
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := t.client.Do(req)
	if err != nil {
		return nil, true, err
	}
	defer resp.Body.Close()
	if reply, err = io.ReadAll(io.LimitReader(resp.Body, min(t.maxReply, 1<<62)+1)); err != nil {
		return nil, true, err
	}
	if status := resp.StatusCode; status != http.StatusOK {
		return nil, status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout, refusal(resp, reply)
	}
	if int64(len(reply)) > t.maxReply {
		return nil, false, fmt.Errorf("the reply is longer than MaxReplyBytes, %d", t.maxReply)
	}
	return reply, false, nil
}

func refusal(resp *http.Response, body []byte) *Error {
	var reply errorReply
	if json.Unmarshal(body, &reply) == nil && reply.Error.Type != "" {
		return &Error{resp.StatusCode, reply.Error.Type, reply.Error.Message}
	}
	// The C++ server puts an exception in a header, and Python's sends plain text.
	e := &Error{Status: resp.StatusCode, Message: resp.Header.Get("EXCEPTION_WHAT")}
	if e.Message == "" && len(body) > 0 {
		e.Message = excerpt(body)
	}
	return e
}

// excerpt quotes the start of a reply.
func excerpt(reply []byte) string { return fmt.Sprintf("%.200q", reply) }
