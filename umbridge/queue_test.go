//go:build go1.25

package umbridge_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

// The first parameter has these meanings for a queueingServer.
const crashing, stuck = 666, 777

// queueingServer acts as the reference servers do, with no network: requests wait for
// a thread, and a crash drops them all.
type queueingServer struct {
	threads chan struct{}
	cost    time.Duration // of an evaluation
	restart time.Duration // after a crash

	mu      sync.Mutex
	upFrom  time.Time
	crashed chan struct{}
}

func newQueueingServer(threads int, cost, restart time.Duration) *queueingServer {
	return &queueingServer{threads: make(chan struct{}, threads), cost: cost, restart: restart, crashed: make(chan struct{})}
}

func (s *queueingServer) options(opts umbridge.Options) *umbridge.Options {
	opts.Client = &http.Client{Transport: s}
	return &opts
}

func (s *queueingServer) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	down, crashed := time.Now().Before(s.upFrom), s.crashed
	s.mu.Unlock()
	if down {
		return nil, syscall.ECONNREFUSED
	}
	httptrace.ContextClientTrace(r.Context()).GotConn(httptrace.GotConnInfo{})
	if r.URL.Path == "/Evaluate" {
		if err := s.work(r, crashed); err != nil {
			return nil, err
		}
	}
	w := httptest.NewRecorder()
	(&umbridge.Handler{Dim: 2, Target: walledBanana}).ServeHTTP(w, r)
	return w.Result(), nil
}

func (s *queueingServer) work(r *http.Request, crashed chan struct{}) error {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	var request struct{ Input [][]float64 }
	json.Unmarshal(body, &request)
	mood := request.Input[0][0]

	turn, done := s.threads, (<-chan time.Time)(nil)
	for {
		select {
		case turn <- struct{}{}:
			defer func() { <-s.threads }()
			turn = nil
			if mood != stuck {
				done = time.After(s.cost)
			}
		case <-done:
			if mood != crashing {
				return nil
			}
			s.crash()
		case <-crashed:
			return io.EOF
		case <-r.Context().Done():
			return r.Context().Err()
		}
	}
}

func (s *queueingServer) crash() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.crashed)
	s.crashed = make(chan struct{})
	s.upFrom = time.Now().Add(s.restart)
}

// evaluateBatch evaluates n harmless points, but for the middle one, whose first parameter is odd.
func evaluateBatch(t *testing.T, model *umbridge.Model, n int, odd float64) error {
	x := mat.NewDense(n, 2, nil)
	for i := range n {
		x.Set(i, 1, float64(i))
	}
	x.Set(n/2, 0, odd)
	return model.LogProbs(t.Context(), make([]float64, n), x)
}

func TestOnlyThePointThatFailsAloneIsBlamed(t *testing.T) {
	for _, restart := range []time.Duration{0, 50 * time.Millisecond, 20 * time.Second} {
		for range 10 {
			synctest.Test(t, func(t *testing.T) {
				server := newQueueingServer(1, time.Second, restart)
				err := evaluateBatch(t, dial(t, "http://127.0.0.1", server.options(umbridge.Options{})), 16, crashing)
				assert.ErrorContains(t, err, "at [666 8]: /Evaluate: it was lost twice")
				var failure interface{ FailedPoint() []float64 }
				require.True(t, errors.As(err, &failure))
				assert.Equal(t, []float64{crashing, 8}, failure.FailedPoint())
			})
		}
	}
}

func TestAServerThatStaysDownBlamesNoneOfSeveralPoints(t *testing.T) {
	for inFlight, says := range map[int]string{16: "umbridge: /Evaluate: the server dropped a request while it had several", 1: "at [666 8]"} {
		synctest.Test(t, func(t *testing.T) {
			server := newQueueingServer(1, time.Second, time.Hour)
			err := evaluateBatch(t, dial(t, "http://127.0.0.1", server.options(umbridge.Options{InFlight: inFlight})), 16, crashing)
			assert.ErrorContains(t, err, says)
		})
	}
}

func TestTheDefaultsSuitASlowServerWithOneThread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newQueueingServer(1, 50*time.Minute, 0)
		assert.NoError(t, evaluateBatch(t, dial(t, "http://127.0.0.1", server.options(umbridge.Options{})), 200, 0))
	})
}

func TestAStuckRequestTimesOutThoughOthersAreAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		model := dial(t, "http://127.0.0.1", newQueueingServer(4, time.Minute, 0).options(umbridge.Options{InFlight: 4}))
		start := time.Now()
		err := evaluateBatch(t, model, 1000, stuck)
		assert.ErrorContains(t, err, "at [777 500]")
		assert.ErrorContains(t, err, "Timeout of 1h")
		assert.Equal(t, 500/4*time.Minute+time.Hour, time.Since(start))
	})
}

func TestDialWaitsForAServerThatIsStarting(t *testing.T) {
	for startUp, reached := range map[time.Duration]bool{0: false, time.Minute: false, 10 * time.Minute: true} {
		synctest.Test(t, func(t *testing.T) {
			server := newQueueingServer(1, 0, 0)
			server.upFrom = time.Now().Add(8 * time.Minute)
			_, err := umbridge.Dial(t.Context(), "http://127.0.0.1", "posterior", server.options(umbridge.Options{StartUp: startUp}))
			if reached {
				assert.NoError(t, err)
				assert.WithinDuration(t, server.upFrom, time.Now(), time.Second)
			} else {
				assert.ErrorContains(t, err, "Options.StartUp")
			}
		})
	}
}

// lineWriter passes on each line that is written to it.
type lineWriter chan string

func (w lineWriter) Write(p []byte) (int, error) {
	w <- strings.TrimSpace(string(p))
	return len(p), nil
}

func TestTheUserIsToldOfAnOutageAtOnceAndOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newQueueingServer(1, 0, 0)
		lines := make(lineWriter, 1000)
		model := dial(t, "http://127.0.0.1", server.options(umbridge.Options{Progress: lines}))
		start := time.Now()
		server.upFrom = start.Add(20 * time.Second)
		ended := make(chan error)
		go func() { ended <- evaluateBatch(t, model, 64, 0) }()

		assert.Regexp(t, "the server cannot be reached.*refused", <-lines)
		assert.Zero(t, time.Since(start))
		assert.Equal(t, "umbridge: the server is answering", <-lines)
		assert.NoError(t, <-ended)
		assert.Empty(t, lines)
	})
}

func TestARunsProgressNamesAnOutageAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newQueueingServer(1, 0, 0)
		model := dial(t, "http://127.0.0.1", server.options(umbridge.Options{}))
		server.upFrom = time.Now().Add(time.Hour)
		for _, target := range []nurs.LogDensity{model, nurs.SimulatorFunc(model.Simulate)} {
			var log strings.Builder
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			_, err := nurs.Run(ctx, target, make([]float64, model.Dim()), &nurs.Options{Seed: 1, Progress: &log})
			cancel()
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Contains(t, log.String(), "waiting: the server cannot be reached, after 1s")
		}
	})
}
