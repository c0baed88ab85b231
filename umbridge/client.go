package umbridge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/call"
)

// Options configures [Dial]. The zero value suits the reference servers.
type Options struct {
	// Config is the model's configuration, a JSON object. nil means {}.
	Config json.RawMessage
	// LogDensity turns a forward model into a target. It gets a point and the
	// model's outputs there, joined into one slice, and returns the log
	// likelihood plus any log prior. It runs on the goroutine that called the
	// Model. nil means that the model's one output is the log density.
	LogDensity func(x, predictions []float64) float64

	// FurtherOutputs says that the model's first output is the log density, and that
	// the rest are by-products for [Model.Simulate]. It is ignored with LogDensity.
	FurtherOutputs bool

	// InFlight is the most requests outstanding at once. 0 means 64.
	InFlight int
	// Retries is how often a request is repeated after a connection failure, a
	// timeout, or status 408, 429, 502, 503 or 504. Pauses double from 0.1 s to 10 s,
	// or are as long as Retry-After asks. A negative number means never.
	//
	// 0 goes by the failure. A server that is away or busy is tried for five
	// minutes, though Dial waits only for StartUp if nothing answers. A request that
	// was lost, perhaps by crashing its worker, is sent once more, while no other is
	// outstanding. One that timed out is not, since it may still be running. A number
	// repeats those too.
	Retries int
	// Timeout limits each attempt. 0 means an hour, and a negative duration
	// means no limit. A wait in the server's queue does not count: the time starts
	// again whenever the server answers a request that may have been ahead.
	Timeout time.Duration
	// StartUp is how long Dial waits for a server that is still starting, whatever
	// Retries is. 0 means under a second.
	StartUp time.Duration
	// Progress receives a line with the cause as soon as requests have to be repeated,
	// and another when the server answers. nil prints nothing. The progress of
	// [nurs.Run] names the cause in any case, but without the details.
	Progress io.Writer
	// MaxReplyBytes limits the size of a reply. 0 means 1 MiB, plus 64 bytes for
	// each output that the model declares.
	MaxReplyBytes int64

	// Client makes the requests. nil means a client that opens a connection for
	// each, since reuse stalls the C++ server by some 40 ms a request. To reuse
	// connections, pass a client whose http.Transport has a MaxIdleConnsPerHost of at
	// least InFlight.
	Client *http.Client
	// StrictNull makes an output of null an error. The C++ server writes null
	// for both infinities and for NaN, so false reads it as zero density and
	// counts it in [Model.Nulls].
	StrictNull bool
}

// Model is a model on a UM-Bridge server, as a log density. A point is the
// model's input vectors, joined. A Model is safe for concurrent use.
type Model struct {
	*transport
	prefix              []byte // of every request about the model
	inputs, outputs     []int
	dim                 int
	logDensity          func(x, predictions []float64) float64
	strictNull, further bool
	deadly              sync.Map // by request, the error of each that was lost twice, so that it is never sent again
	nulls               atomic.Int64
}

var _ nurs.BatchLogDensity = (*Model)(nil)

// JSON has no infinities, and upstream's C++ client and load balancer read nothing
// else. These stand in, for a log density.
const (
	infinity   = 1e308
	notANumber = -1.5e308
)

const (
	// maxSize bounds the inputs and the outputs that a server may declare.
	maxSize = 1 << 24
	// bytesPerNumber is ample for a float64 in JSON, with any spaces or wrapper about it.
	bytesPerNumber = 64
	// shownCoordinates is how much of a point a message shows, since more would bury it.
	shownCoordinates = 20
)

// Dial checks that the server at url offers the model, and asks for its sizes.
// ctx governs only those requests. opts may be nil. An invalid argument gives a
// [*nurs.FieldError], and a server's refusal an [*Error].
func Dial(ctx context.Context, url, model string, opts *Options) (*Model, error) {
	if opts == nil {
		opts = new(Options)
	}
	t, err := newTransport(url, opts)
	if err != nil {
		return nil, err
	}
	config := bytes.TrimSpace(opts.Config)
	if len(config) == 0 || string(config) == "null" { // Models fail on a null config.
		config = []byte("{}")
	}
	if !json.Valid(config) || config[0] != '{' {
		return nil, &nurs.FieldError{Field: "Config", Reason: "it is not a JSON object"}
	}
	name, _ := json.Marshal(model) // A string always encodes.
	m := &Model{
		transport:  t,
		prefix:     fmt.Appendf(nil, `{"name":%s,"config":%s`, name, config),
		logDensity: opts.LogDensity,
		strictNull: opts.StrictNull,
		further:    opts.FurtherOutputs,
	}
	if err := m.describe(ctx, model, fmt.Appendf(nil, `{"name":%s}`, name)); err != nil {
		return nil, fmt.Errorf("umbridge: model %q: %w", model, err)
	}
	m.maxReply = cmp.Or(opts.MaxReplyBytes, m.maxReply+bytesPerNumber*int64(total(m.outputs)))
	return m, nil
}

// Dim returns the number of parameters.
func (m *Model) Dim() int { return m.dim }

// Nulls returns the number of replies so far that held a null.
func (m *Model) Nulls() int64 { return m.nulls.Load() }

// LogProb returns the log density at x. A failure must never pass for a value,
// so it panics with the error that LogProbs would return. Package nurs calls
// only LogProbs.
func (m *Model) LogProb(x []float64) float64 {
	var dst [1]float64
	if err := m.LogProbs(context.Background(), dst[:], mat.NewDense(1, len(x), x)); err != nil {
		panic(err)
	}
	return dst[0]
}

// LogProbs sets dst[i] to the log density at row i of x, with one concurrent
// request a row. The first failure cancels the rest, and its error names the point
// that failed. It panics if dst and x differ in length.
func (m *Model) LogProbs(ctx context.Context, dst []float64, x *mat.Dense) error {
	rows, _ := x.Dims()
	if rows != len(dst) {
		panic(mat.ErrShape)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	outputs := make([][]float64, rows)
	var next atomic.Int64
	var senders sync.WaitGroup
	for range min(rows, cap(m.gate.slots)) {
		senders.Add(1)
		go func() {
			defer senders.Done()
			returned := false
			defer func() { // The caller's Client runs here, beyond the caller's reach.
				if cause := recover(); cause != nil {
					stop(fmt.Errorf("%w in a request: %v", nurs.ErrPanic, cause))
				} else if !returned {
					stop(fmt.Errorf("%w in a request: runtime.Goexit was called", nurs.ErrPanic))
				}
			}()
			for i := int(next.Add(1)) - 1; i < rows && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				var err error
				if outputs[i], err = m.evaluate(ctx, x.RawRowView(i)); err != nil {
					stop(err)
				}
			}
			returned = true
		}()
	}
	senders.Wait()
	if err := context.Cause(ctx); err != nil {
		return fmt.Errorf("umbridge: %w", err)
	}
	for i, out := range outputs {
		dst[i] = m.value(x.RawRowView(i), out)
	}
	return nil
}

// Simulate is the model as a [nurs.SimulatorFunc]. Its outputs are all the model's,
// joined, if Options.LogDensity is set, and otherwise those after the first.
// outputs must be as long as that, or empty.
func (m *Model) Simulate(ctx context.Context, x, outputs []float64) (float64, error) {
	skip := 1
	if m.logDensity != nil {
		skip = 0
	}
	if n := total(m.outputs) - skip; len(outputs) != 0 && len(outputs) != n {
		return 0, call.Fatal(fmt.Errorf("umbridge: %d outputs are named, but the model has %d", len(outputs), n))
	}
	out, err := m.evaluate(ctx, x)
	if err != nil {
		return 0, fmt.Errorf("umbridge: %w", err)
	}
	if out != nil {
		copy(outputs, out[skip:])
	}
	return m.value(x, out), nil
}

// value returns the log density, given what evaluate returned.
func (m *Model) value(x, out []float64) float64 {
	switch {
	case out == nil:
		return math.Inf(-1)
	case m.logDensity != nil:
		return m.logDensity(call.Aligned(x), call.Aligned(out))
	case math.Abs(out[0]) >= infinity:
		return math.Inf(int(math.Copysign(1, out[0])))
	}
	return out[0]
}

// evaluate returns the model's outputs at x, or nil if one was null.
func (m *Model) evaluate(ctx context.Context, x []float64) ([]float64, error) {
	outputs, err := m.request(ctx, x)
	if err != nil {
		return nil, &pointError{slices.Clone(x), blame(err)}
	}
	return outputs, nil
}

// request is evaluate, with errors that do not name the point.
func (m *Model) request(ctx context.Context, x []float64) ([]float64, error) {
	if len(x) != m.dim {
		return nil, fmt.Errorf("a point has %d parameters, but the model takes %d", len(x), m.dim)
	}
	if slices.ContainsFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return nil, errors.New("a point is not finite, and servers differ on what that means")
	}
	request := append(slices.Clip(m.prefix), `,"input":[`...)
	for i, n := range m.inputs {
		if i > 0 {
			request = append(request, ',')
		}
		request = appendVector(request, x[:n])
		x = x[n:]
	}
	request = append(request, "]}"...)
	if err, known := m.deadly.Load(string(request)); known {
		return nil, err.(error)
	}
	reply, err := m.call(ctx, "/Evaluate", request)
	if err != nil {
		if errors.Is(err, errDeadly) {
			m.deadly.Store(string(request), err)
		}
		return nil, err
	}
	values, null, err := parseOutput(reply, m.outputs)
	if err == nil && m.logDensity == nil { // A by-product that is null is only NaN.
		null = null && math.IsNaN(values[0]) || values[0] == notANumber
	}
	if err != nil || !null {
		return values, err
	}
	m.nulls.Add(1)
	if m.strictNull {
		return nil, errors.New("/Evaluate: an output is null, and StrictNull is set")
	}
	return nil, nil
}

// appendVector writes x with exponents, or Python would read 1 as an integer
// and -0 as 0.
func appendVector(dst []byte, x []float64) []byte {
	dst = append(dst, '[')
	for j, v := range x {
		if j > 0 {
			dst = append(dst, ',')
		}
		dst = strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return append(dst, ']')
}
