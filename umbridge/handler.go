package umbridge

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

// Handler serves a log density as a UM-Bridge model with one input vector and
// one output. Target and Dim are required, and no field may change once it is
// serving. The protocol has no authentication, so listen only where every client
// is trusted.
//
// Replies hold only finite numbers, which every client can read: infinities are
// written as ±1e308, and NaN as -1.5e308. [Model] reads them back. A panic or an
// error in Target gives status 500 with its cause. A request's body must arrive
// within ten seconds, unless the http.Server has a ReadTimeout of its own.
type Handler struct {
	// Name is the model's name. "" means "posterior".
	Name string
	// Target is the log density. It ignores the request's config.
	Target nurs.LogDensity
	// Dim is the number of parameters.
	Dim int
	// Workers is the most concurrent calls to Target; further requests wait.
	// 0 means 1.
	Workers int
	// MaxRequestBytes limits the size of a request. 0 means 64 KiB, plus 64
	// bytes for each parameter.
	MaxRequestBytes int64

	once  sync.Once
	slots chan struct{}
}

var _ http.Handler = (*Handler)(nil)

const (
	// bodyTimeout keeps a stalled client from holding a connection for ever.
	bodyTimeout = 10 * time.Second
	// baseRequestBytes is the room in a request for all but its numbers.
	baseRequestBytes = 1 << 16
)

// ServeHTTP answers one request of the protocol.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	setDeadline(w, r, time.Now().Add(bodyTimeout))
	reply, failure := h.answer(w, r)
	w.Header().Set("Content-Type", "application/json")
	if failure != nil {
		var body errorReply
		body.Error.Type, body.Error.Message = failure.Type, failure.Message
		encoded, _ := json.Marshal(body) // Strings always encode.
		reply = string(encoded)
		w.WriteHeader(failure.Status)
	}
	io.WriteString(w, reply)
}

// request holds pointers so that a null is not read as 0.
type request struct {
	Name  string
	Input [][]*float64
}

func (h *Handler) answer(w http.ResponseWriter, r *http.Request) (string, *Error) {
	name, route, method := cmp.Or(h.Name, "posterior"), r.URL.Path, http.MethodPost
	if route == "/Info" {
		method = http.MethodGet
	}
	routes := []string{"/Info", "/ModelInfo", "/InputSizes", "/OutputSizes", "/Evaluate", "/Gradient", "/ApplyJacobian", "/ApplyHessian"}
	switch {
	case h.Target == nil || h.Dim < 1:
		return "", &Error{http.StatusInternalServerError, "InvalidModel", "the Handler needs a Target and a positive Dim"}
	case !slices.Contains(routes, route):
		return "", &Error{http.StatusNotFound, "NotFound", "there is no such route"}
	case r.Method != method:
		w.Header().Set("Allow", method)
		return "", &Error{http.StatusMethodNotAllowed, "MethodNotAllowed", route + " takes " + method}
	case route == "/Info":
		quoted, _ := json.Marshal(name)
		return fmt.Sprintf(`{"protocolVersion":1.0,"models":[%s]}`, quoted), nil
	}

	var req request
	limit := cmp.Or(h.MaxRequestBytes, baseRequestBytes+bytesPerNumber*int64(h.Dim))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if tooLarge := (*http.MaxBytesError)(nil); errors.As(err, &tooLarge) {
		return "", &Error{http.StatusRequestEntityTooLarge, "InvalidInput", fmt.Sprintf("the request is longer than %d bytes", tooLarge.Limit)}
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "", &Error{http.StatusRequestTimeout, "InvalidInput", "the request's body did not arrive in time"}
	} else if err == nil {
		setDeadline(w, r, time.Time{}) // Or it would cancel a long evaluation.
	}
	if err = cmp.Or(err, json.Unmarshal(body, &req)); err != nil {
		return "", &Error{http.StatusBadRequest, "InvalidInput", err.Error()}
	}
	if req.Name != name {
		return "", &Error{http.StatusBadRequest, "ModelNotFound", fmt.Sprintf("the only model is %q", name)}
	}
	switch route {
	case "/ModelInfo":
		return `{"support":{"Evaluate":true,"Gradient":false,"ApplyJacobian":false,"ApplyHessian":false}}`, nil
	case "/InputSizes":
		return fmt.Sprintf(`{"inputSizes":[%d]}`, h.Dim), nil
	case "/OutputSizes":
		return `{"outputSizes":[1]}`, nil
	case "/Evaluate":
		return h.evaluate(r.Context(), req.Input)
	}
	return "", &Error{http.StatusBadRequest, "UnsupportedFeature", "the model has no derivatives"}
}

func (h *Handler) evaluate(ctx context.Context, input [][]*float64) (string, *Error) {
	if len(input) != 1 || len(input[0]) != h.Dim || slices.Contains(input[0], nil) {
		return "", &Error{http.StatusBadRequest, "InvalidInput", fmt.Sprintf("the input is not one vector of %d numbers", h.Dim)}
	}
	x := make([]float64, h.Dim)
	for j, v := range input[0] {
		x[j] = *v
	}
	h.once.Do(func() { h.slots = make(chan struct{}, max(1, h.Workers)) })
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
	case <-ctx.Done():
		return "", &Error{http.StatusServiceUnavailable, "Cancelled", ctx.Err().Error()}
	}
	switch v, err := h.logProb(ctx, x); {
	case err != nil:
		return "", &Error{http.StatusInternalServerError, "InvalidEvaluation", err.Error()}
	case math.IsNaN(v):
		return output(notANumber), nil
	default:
		return output(max(-infinity, min(v, infinity))), nil
	}
}

func output(v float64) string { return fmt.Sprintf(`{"output":[%s]}`, appendVector(nil, []float64{v})) }

// setDeadline limits the wait for the request's body, unless the server does.
func setDeadline(w http.ResponseWriter, r *http.Request, deadline time.Time) {
	if server, _ := r.Context().Value(http.ServerContextKey).(*http.Server); server == nil || server.ReadTimeout <= 0 {
		_ = http.NewResponseController(w).SetReadDeadline(deadline) // Not every writer has deadlines.
	}
}

func (h *Handler) logProb(ctx context.Context, x []float64) (v float64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	batch, ok := h.Target.(nurs.BatchLogDensity)
	if !ok {
		return h.Target.LogProb(x), nil
	}
	dst := []float64{math.NaN()}
	err = batch.LogProbs(ctx, dst, mat.NewDense(1, len(x), x))
	return dst[0], err
}
