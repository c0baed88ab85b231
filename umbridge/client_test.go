package umbridge_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

func TestMain(m *testing.M) {
	flag.Set("test.parallel", "16") // The slowest tests only wait, so they need no core each.
	m.Run()
}

// Replies recorded from the servers of UM-Bridge 1.2.9, byte for byte.
var (
	python = map[string]string{
		"/Info":        `{"protocolVersion": 1.0, "models": ["posterior", "noeval"]}`,
		"/ModelInfo":   `{"support": {"Evaluate": true, "Gradient": false, "ApplyJacobian": false, "ApplyHessian": false}}`,
		"/InputSizes":  `{"inputSizes": [2] }`,
		"/OutputSizes": `{"outputSizes": [1] }`,
	}
	cpp = map[string]string{
		"/Info":        `{"models":["posterior","noeval"],"protocolVersion":1.0}`,
		"/ModelInfo":   `{"support":{"ApplyHessian":false,"ApplyJacobian":false,"Evaluate":true,"Gradient":false}}`,
		"/InputSizes":  `{"inputSizes":[2]}`,
		"/OutputSizes": `{"outputSizes":[1]}`,
	}
)

// mock answers from a recording, with some routes replaced, and passes
// /Evaluate to a function.
type mock struct {
	*httptest.Server
	evaluations atomic.Int64
	requests    sync.Map // the last body, by route
}

func newMock(t *testing.T, recorded, replaced map[string]string, evaluate http.HandlerFunc) *mock {
	m := new(mock)
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		m.requests.Store(r.URL.Path, r.Method+" "+string(body))
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if r.URL.Path == "/Evaluate" {
			m.evaluations.Add(1)
			evaluate(w, r)
			return
		}
		io.WriteString(w, cmp.Or(replaced[r.URL.Path], recorded[r.URL.Path]))
	}))
	t.Cleanup(m.Close)
	return m
}

func replying(status int, body, exception string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if exception != "" {
			w.Header()["EXCEPTION_WHAT"] = []string{exception}
		}
		w.WriteHeader(status)
		io.WriteString(w, body)
	}
}

func dial(t *testing.T, url string, opts *umbridge.Options) *umbridge.Model {
	model, err := umbridge.Dial(t.Context(), url, "posterior", opts)
	require.NoError(t, err)
	return model
}

func evaluate(ctx context.Context, m *umbridge.Model, x ...float64) (float64, error) {
	dst := []float64{12345}
	err := m.LogProbs(ctx, dst, mat.NewDense(1, len(x), x))
	return dst[0], err
}

func TestRecordedValues(t *testing.T) {
	for _, c := range []struct {
		server map[string]string
		body   string
		want   float64
	}{
		{python, `{"output": [[-2.5]] }`, -2.5},
		{python, `{"output": [[-inf]] }`, math.Inf(-1)},
		{python, `{"output": [[inf]] }`, math.Inf(1)},
		{python, `{"output": [[0]] }`, 0},
		{python, `{"output": [[-1e-07]] }`, -1e-7},
		{cpp, `{"output":[[-2.5]]}`, -2.5},
		{cpp, `{"output":[[null]]}`, math.Inf(-1)},
	} {
		model := dial(t, newMock(t, c.server, nil, replying(200, c.body, "")).URL, nil)
		assert.Equal(t, 2, model.Dim())
		assert.Equal(t, c.want, model.LogProb([]float64{1, 2}), c.body)
		assert.EqualValues(t, strings.Count(c.body, "null"), model.Nulls())
	}
}

func TestRecordedFailuresAreNotRetried(t *testing.T) {
	for _, c := range []struct {
		status                      int
		body, exception, kind, says string
	}{
		{400, `{"error": {"type": "InvalidInput", "message": "Input parameter 0 has invalid length! Expected 2 but got 1."}}`, "", "InvalidInput", "Expected 2"},
		{400, `{"error": {"type": "ModelNotFound", "message": "Model nope not found! The following are available: ['posterior', 'noeval']."}}`, "", "ModelNotFound", "nope"},
		{400, `{"error": {"type": "UnsupportedFeature", "message": "Evaluate not supported by model!"}}`, "", "UnsupportedFeature", "not supported"},
		{500, `{"error": {"type": "InvalidOutput", "message": "Output vector 0 has invalid length! Model declared 1 but returned 2."}}`, "", "InvalidOutput", "returned 2"},
		{500, "500 Internal Server Error\n\nServer got itself in trouble", "", "", "in trouble"},
		{400, `{"error":{"message":"Input size mismatch! In input 0 model expected size 2 but got 1","type":"InvalidInput"}}`, "", "InvalidInput", "mismatch"},
		{400, `{"error":{"message":"Model 'nope' not supported by this server!","type":"ModelNotFound"}}`, "", "ModelNotFound", "nope"},
		{500, "", "solver diverged", "", "solver diverged"},
	} {
		server := newMock(t, python, nil, replying(c.status, c.body, c.exception))
		model := dial(t, server.URL, nil)
		_, err := evaluate(t.Context(), model, 1, 2)
		var refusal *umbridge.Error
		require.ErrorAs(t, err, &refusal)
		assert.Equal(t, c.status, refusal.Status)
		assert.Equal(t, c.kind, refusal.Type)
		assert.ErrorContains(t, err, c.says)
		assert.EqualValues(t, 1, server.evaluations.Load())
		assert.Panics(t, func() { model.LogProb([]float64{1, 2}) })
	}
}

func TestBadRepliesAreErrors(t *testing.T) {
	for body, says := range map[string]string{
		`{"output": [[None]] }`:    "None",
		`{"output":[[null]]}`:      "StrictNull",
		`{"output": [[1, 2]] }`:    "length 2",
		`<html>`:                   "does not hold",
		strings.Repeat(" ", 2<<20): "MaxReplyBytes",
	} {
		_, err := evaluate(t.Context(), dial(t, newMock(t, python, nil, replying(200, body, "")).URL, &umbridge.Options{StrictNull: true}), 1, 2)
		assert.ErrorContains(t, err, says)
	}
}

func TestRequestsFollowTheRules(t *testing.T) {
	var closed atomic.Bool
	sizes := map[string]string{"/InputSizes": `{"inputSizes":[1,2]}`}
	server := newMock(t, cpp, sizes, func(w http.ResponseWriter, r *http.Request) {
		closed.Store(r.Close)
		io.WriteString(w, `{"output":[[0]]}`)
	})
	for config, sent := range map[string]string{"": "{}", "null": "{}", `{"level": 2}`: `{"level": 2}`} {
		model := dial(t, server.URL+"/", &umbridge.Options{Config: json.RawMessage(config)})
		model.LogProb([]float64{1, math.Copysign(0, -1), 0.1})
		for route, want := range map[string]string{
			"/Info":        "GET ",
			"/InputSizes":  `POST {"name":"posterior","config":` + sent + `}`,
			"/OutputSizes": `POST {"name":"posterior","config":` + sent + `}`,
			"/Evaluate":    `POST {"name":"posterior","config":` + sent + `,"input":[[1e+00],[-0e+00,1e-01]]}`,
		} {
			got, _ := server.requests.Load(route)
			assert.Equal(t, want, got)
		}
		assert.True(t, closed.Load(), "no keep-alive by default")
	}
	model := dial(t, server.URL, &umbridge.Options{Client: server.Client()})
	model.LogProb([]float64{0, 0, 0})
	assert.False(t, closed.Load())

	_, err := evaluate(t.Context(), model, 0, 0, math.Inf(1))
	assert.ErrorContains(t, err, "not finite")
	_, err = evaluate(t.Context(), model, 0)
	assert.ErrorContains(t, err, "takes 3")
	assert.EqualValues(t, 4, server.evaluations.Load())
}

func TestDialNamesWhatIsWrong(t *testing.T) {
	for says, replaced := range map[string]map[string]string{
		"version 2":          {"/Info": `{"protocolVersion":2.0,"models":["posterior"]}`},
		"not UM-Bridge":      {"/Info": `<html>`},
		`offers ["forward"]`: {"/Info": `{"protocolVersion":1.0,"models":["forward"]}`},
		"UnsupportedFeature": {"/ModelInfo": `{"support":{}}`},
		"[-1 3]":             {"/InputSizes": `{"inputSizes":[-1,3]}`},
		"[2000000000]":       {"/OutputSizes": `{"outputSizes":[2000000000]}`},
		"Options.LogDensity": {"/OutputSizes": `{"outputSizes":[3]}`},
	} {
		_, err := umbridge.Dial(t.Context(), newMock(t, python, replaced, nil).URL, "posterior", nil)
		assert.ErrorContains(t, err, says)
	}
	url := newMock(t, python, nil, nil).URL
	for field, opts := range map[string]umbridge.Options{"Config": {Config: json.RawMessage("[]")}, "InFlight": {InFlight: -1}, "MaxReplyBytes": {MaxReplyBytes: -1}} {
		_, err := umbridge.Dial(t.Context(), url, "posterior", &opts)
		var bad *nurs.FieldError
		require.ErrorAs(t, err, &bad)
		assert.Equal(t, field, bad.Field)
	}
	_, err := umbridge.Dial(t.Context(), strings.TrimPrefix(url, "http://"), "posterior", nil)
	assert.ErrorContains(t, err, "http://host:port")
}

func TestForwardModel(t *testing.T) {
	sizes := map[string]string{"/OutputSizes": `{"outputSizes":[2,1]}`}
	opts := &umbridge.Options{LogDensity: func(x, y []float64) float64 { return x[0] + 10*y[0] + 100*y[1] + 1000*math.Exp(y[2]) }}
	for body, want := range map[string]float64{`{"output":[[2,3],[-inf]]}`: 321, `{"output":[[2,3],[null]]}`: math.Inf(-1)} {
		assert.Equal(t, want, dial(t, newMock(t, cpp, sizes, replying(200, body, "")).URL, opts).LogProb([]float64{1, 0}))
	}
}

func TestTransportFailuresAreRetriedABoundedNumberOfTimes(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]http.HandlerFunc{
		"502": replying(502, "", ""), "503": replying(503, "", ""), "504": replying(504, "", ""),
		"dropped": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"silent":  func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"cut short": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			io.WriteString(w, `{"output":[[0]]}`)
		},
	} {
		opts := &umbridge.Options{Retries: 2}
		if name == "silent" {
			opts.Timeout = 500 * time.Millisecond
		}
		t.Run(name+" twice", func(t *testing.T) {
			t.Parallel()
			var calls atomic.Int64
			server := newMock(t, cpp, nil, func(w http.ResponseWriter, r *http.Request) {
				if calls.Add(1) == 3 {
					io.WriteString(w, `{"output":[[-2.5]]}`)
					return
				}
				fail(w, r)
			})
			assert.Equal(t, -2.5, dial(t, server.URL, opts).LogProb([]float64{1, 2}))
			assert.EqualValues(t, 3, calls.Load())
		})
		t.Run(name+" always", func(t *testing.T) {
			t.Parallel()
			server := newMock(t, cpp, nil, fail)
			v, err := evaluate(t.Context(), dial(t, server.URL, opts), 1, 2)
			assert.ErrorContains(t, err, "gave up at attempt 3")
			assert.NotErrorIs(t, err, context.DeadlineExceeded)
			assert.Equal(t, 12345.0, v)
			assert.EqualValues(t, 3, server.evaluations.Load())
		})
	}
}

func TestInFlightIsReachedButNotPassed(t *testing.T) {
	server := newMock(t, cpp, nil, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	model := dial(t, server.URL, &umbridge.Options{InFlight: 3})
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	for range 2 {
		go func() { ended <- model.LogProbs(ctx, make([]float64, 10), mat.NewDense(10, 2, nil)) }()
	}
	require.Eventually(t, func() bool { return server.evaluations.Load() >= 3 }, time.Minute, time.Millisecond)
	time.Sleep(50 * time.Millisecond) // Time for a fourth request to arrive, if one can.
	assert.EqualValues(t, 3, server.evaluations.Load())
	cancel()
	assert.ErrorIs(t, errors.Join(<-ended, <-ended), context.Canceled)
}

// failingTransport calls itself in place of each request to /Evaluate.
type failingTransport func()

func (fail failingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path == "/Evaluate" {
		fail()
	}
	return http.DefaultTransport.RoundTrip(r)
}

func TestAClientThatNeverReturnsGivesAnError(t *testing.T) {
	server := newMock(t, cpp, nil, nil)
	for cause, fail := range map[string]failingTransport{"no token": func() { panic("no token") }, "Goexit": runtime.Goexit} {
		t.Run(cause, func(t *testing.T) {
			model := dial(t, server.URL, &umbridge.Options{Client: &http.Client{Transport: fail}})
			for _, rows := range []int{1, 5} {
				err := model.LogProbs(t.Context(), make([]float64, rows), mat.NewDense(rows, 2, nil))
				assert.ErrorIs(t, err, nurs.ErrPanic)
				assert.ErrorContains(t, err, cause)
			}
		})
	}
}
