//go:build go1.25

package umbridge_test

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/umbridge"
)

// inProcess serves requests without a network, unless fail returns something.
type inProcess struct {
	fail func() (*http.Response, error)
}

func (p *inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path == "/Evaluate" {
		if resp, err := p.fail(); resp != nil || err != nil {
			return resp, err
		}
	}
	w := httptest.NewRecorder()
	(&umbridge.Handler{Dim: 2, Target: walledBanana}).ServeHTTP(w, r)
	return w.Result(), nil
}

func TestAnOutageOfMinutesIsRiddenOut(t *testing.T) {
	status := func(code int, retryAfter string) func() (*http.Response, error) {
		return func() (*http.Response, error) {
			return &http.Response{StatusCode: code, Header: http.Header{"Retry-After": {retryAfter}}, Body: http.NoBody}, nil
		}
	}
	for name, c := range map[string]struct {
		fail func() (*http.Response, error)
		most int
	}{
		"refused": {func() (*http.Response, error) { return nil, syscall.ECONNREFUSED }, 40},
		"503":     {status(503, ""), 40}, "408": {status(408, "soon"), 40}, "429": {status(429, "120"), 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			back, failures := time.Now().Add(4*time.Minute), 0
			model := dial(t, "http://127.0.0.1", &umbridge.Options{Client: &http.Client{Transport: &inProcess{func() (*http.Response, error) {
				if !time.Now().Before(back) {
					return nil, nil
				}
				failures++
				return c.fail()
			}}}})
			_, err := evaluate(t.Context(), model, 1, 2)
			assert.NoError(t, err, name)
			assert.LessOrEqual(t, failures, c.most, name)

			back = back.Add(time.Hour)
			_, err = evaluate(t.Context(), model, 1, 2)
			assert.ErrorContains(t, err, "gave up", name)
		})
	}
}

// oneConnection is a listener that accepts a connection once, and then fails.
type oneConnection struct{ conn net.Conn }

func (l *oneConnection) Accept() (net.Conn, error) {
	conn := l.conn
	l.conn = nil
	if conn == nil {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l *oneConnection) Close() error   { return nil }
func (l *oneConnection) Addr() net.Addr { return new(net.TCPAddr) }

func TestHandlerDoesNotWaitForEverForABody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := net.Pipe()
		defer time.Sleep(time.Minute) // For the server to finish with the connection.
		defer client.Close()
		go http.Serve(&oneConnection{server}, &umbridge.Handler{Dim: 2, Target: walledBanana})
		io.WriteString(client, "POST /Evaluate HTTP/1.1\r\nHost: worker\r\nContent-Length: 100\r\n\r\n{")
		client.SetReadDeadline(time.Now().Add(time.Minute))
		reply, err := http.ReadResponse(bufio.NewReader(client), nil)
		require.NoError(t, err)
		assert.Equal(t, http.StatusRequestTimeout, reply.StatusCode)
	})
}
