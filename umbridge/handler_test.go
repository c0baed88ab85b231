package umbridge_test

import (
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

// walledBanana is -Inf for x[0] < -1.
var walledBanana = nurs.LogDensityFunc(func(x []float64) float64 {
	if x[0] < -1 {
		return math.Inf(-1)
	}
	r := x[1] - x[0]*x[0]
	return -x[0]*x[0]/2 - 2*r*r
})

func TestHandlerReplies(t *testing.T) {
	h := &umbridge.Handler{Dim: 2, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		if x[0] == 13 {
			panic("unlucky")
		}
		return x[0] / x[1]
	})}
	input := func(s string) string { return `{"name":"posterior","config":{},"input":` + s + `}` }
	for _, c := range []struct {
		request, body string
		status        int
		reply         string
	}{
		{"GET /Info", "", 200, `{"protocolVersion":1.0,"models":["posterior"]}`},
		{"POST /ModelInfo", `{"name":"posterior"}`, 200, `"Evaluate":true`},
		{"POST /InputSizes", `{"name":"posterior"}`, 200, `{"inputSizes":[2]}`},
		{"POST /OutputSizes", `{"name":"posterior"}`, 200, `{"outputSizes":[1]}`},
		{"POST /Evaluate", input("[[-5,2]]"), 200, `{"output":[[-2.5e+00]]}`},
		{"POST /Evaluate", input("[[-1,0]]"), 200, `{"output":[[-1e+308]]}`},
		{"POST /Evaluate", input("[[0,0]]"), 200, `{"output":[[-1.5e+308]]}`},
		{"POST /Evaluate", input("[[13,1]]"), 500, "unlucky"},
		{"POST /Evaluate", input("[[1]]"), 400, "InvalidInput"},
		{"POST /Evaluate", input("[[1,null]]"), 400, "InvalidInput"},
		{"POST /Evaluate", input("[[1,2],[3,4]]"), 400, "InvalidInput"},
		{"POST /Evaluate", "{", 400, "InvalidInput"},
		{"POST /Evaluate", strings.Repeat(" ", 1<<17), 413, "longer than"},
		{"POST /Evaluate", `{"name":"nope"}`, 400, "ModelNotFound"},
		{"POST /Gradient", input("[[1,2]]"), 400, "UnsupportedFeature"},
		{"GET /Evaluate", "", 405, "POST"},
		{"POST /evaluate", "", 404, "route"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(c.body)))
		assert.Equal(t, c.status, w.Code, c.reply)
		assert.Contains(t, w.Body.String(), c.reply)
		assert.True(t, json.Valid(w.Body.Bytes()))
	}
}

func TestAnOutageEndsTheRunWithAUsableCheckpoint(t *testing.T) {
	var requests, overlaps, busy atomic.Int64
	var mended atomic.Bool
	handler := &umbridge.Handler{Dim: 2, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		overlaps.Add(busy.Add(1) - 1)
		defer busy.Add(-1)
		return walledBanana(x)
	})}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) > 1500 && !mended.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		handler.ServeHTTP(w, r)
	}))
	defer server.Close()
	model := dial(t, server.URL, &umbridge.Options{Retries: 1, Client: server.Client()})

	start, opts := []float64{0, 0}, nurs.Options{Seed: 1, MaxEvals: 2500, Workers: 4}
	want, err := nurs.Run(t.Context(), walledBanana, start, &opts)
	require.NoError(t, err)

	opts.Checkpoint = t.TempDir()
	part, err := nurs.Run(t.Context(), model, start, &opts)
	var refusal *umbridge.Error
	require.ErrorAs(t, err, &refusal)
	assert.False(t, part.Converged())

	mended.Store(true)
	got, err := nurs.Run(t.Context(), model, start, &opts)
	require.NoError(t, err)
	assert.Equal(t, want.Chains, got.Chains)
	assert.Less(t, requests.Load(), int64(2700), "it did not start again")
	assert.Zero(t, overlaps.Load(), "a Handler is serial by default")
}
