package umbridge_test

import (
	"io"
	"log"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

func TestADeadlyPointTakesDownTwoWorkersAtMost(t *testing.T) {
	t.Parallel()
	for says, crash := range map[string]http.HandlerFunc{
		"502": replying(502, "", ""), "EOF": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		server := newMock(t, cpp, nil, crash)
		model := dial(t, server.URL, nil)
		for range 2 {
			_, err := evaluate(t.Context(), model, 1.5, 2)
			assert.ErrorContains(t, err, "[1.5 2]")
			assert.ErrorContains(t, err, says)
		}
		assert.EqualValues(t, 2, server.evaluations.Load())
	}
}

func TestARequestThatTimedOutIsNotSentAgain(t *testing.T) {
	t.Parallel()
	server := newMock(t, cpp, nil, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	_, err := evaluate(t.Context(), dial(t, server.URL, &umbridge.Options{Timeout: time.Second}), 1, 2)
	assert.ErrorContains(t, err, "gave up at attempt 1")
	assert.EqualValues(t, 1, server.evaluations.Load())
}

func TestPermanentErrorsFailAtOnce(t *testing.T) {
	var connections atomic.Int64
	server := httptest.NewUnstartedServer(nil)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.StartTLS()
	_, err := umbridge.Dial(t.Context(), server.URL, "posterior", nil)
	assert.ErrorContains(t, err, "certificate")
	assert.EqualValues(t, 1, connections.Load())

	server.Close()
	_, err = umbridge.Dial(t.Context(), server.URL, "posterior", nil)
	assert.ErrorContains(t, err, "gave up at attempt 4")
}

func TestTheRouteGoesIntoThePath(t *testing.T) {
	handler := http.StripPrefix("/models", &umbridge.Handler{Dim: 2, Target: walledBanana})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "key=1", r.URL.RawQuery)
		if status, route, _ := strings.Cut(r.URL.Path[1:], "/"); status != "models" {
			code, _ := strconv.Atoi(status)
			http.Redirect(w, r, "/models/"+route+"?key=1", code)
			return
		}
		handler.ServeHTTP(w, r)
	}))
	defer server.Close()
	for _, path := range []string{"/models/", "/307", "/308"} {
		model := dial(t, server.URL+path+"?key=1#top", nil)
		assert.Equal(t, walledBanana([]float64{1, 2}), model.LogProb([]float64{1, 2}))
		assert.Equal(t, math.Inf(-1), model.LogProb([]float64{-2, 2}))
	}
	for _, path := range []string{"/301", "/302"} {
		_, err := umbridge.Dial(t.Context(), server.URL+path+"?key=1", "posterior", nil)
		assert.ErrorContains(t, err, `redirects to "/models/`)
	}
}

func TestAPythonExceptionSendsTheUserToTheLog(t *testing.T) {
	server := newMock(t, python, nil, replying(500, "500 Internal Server Error\n\nServer got itself in trouble", ""))
	_, err := evaluate(t.Context(), dial(t, server.URL, nil), 1, 2)
	assert.ErrorContains(t, err, "read the server's log")
}

func TestFurtherOutputsFollowTheDraws(t *testing.T) {
	sizes := map[string]string{"/OutputSizes": `{"outputSizes":[1,2]}`}
	model := dial(t, newMock(t, cpp, sizes, replying(200, `{"output":[[-2],[3,null]]}`, "")).URL, &umbridge.Options{FurtherOutputs: true})
	opts := &nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 1), nurs.Fixed()}, Outputs: []string{"mass", "odd"}, MaxEvals: 100}
	res, err := nurs.Run(t.Context(), nurs.SimulatorFunc(model.Simulate), []float64{0.5, 0}, opts)
	require.NoError(t, err)
	assert.Equal(t, []float64{-2, 3}, []float64{res.LogProbs[0][0], res.Derived[0].At(0, 0)})
	assert.True(t, math.IsNaN(res.Derived[0].At(0, 1)))
	_, err = model.Simulate(t.Context(), []float64{0, 0}, make([]float64, 3))
	assert.ErrorContains(t, err, "the model has 2")
}

func TestAnExceptionThatTheCppServerDroppedIsExplained(t *testing.T) {
	_, err := evaluate(t.Context(), dial(t, newMock(t, cpp, nil, replying(500, "", "")).URL, nil), 1, 2)
	assert.ErrorContains(t, err, "drops a message that has a newline")
}
