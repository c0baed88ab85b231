package nursemu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/calllog"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/words"
)

// A repeated prediction may differ by sameWithin of its size, and by rounding in the largest, as
// it does on another processor.
const sameWithin, rounding = 1e-9, 1e-14

var errDiverged = errors.New("this is not the fit that the log ends with")

// archive is the calls in a Checkpoint.
//
// A fit is a deterministic function of its seed and of the calls that it inherits. So a job resumes by running
// the log's last fit again, with answers from the log. If it asks for a new point while some of those are
// unused, the likelihood or an option has changed. It then starts a new fit, which inherits them all.
type archive struct {
	dir  string
	log  *calllog.Log // nil without a Checkpoint
	seed uint64

	entries   []calllog.Entry // all that the log held when it was opened
	inherited []calllog.Entry
	pending   []calllog.Call // the last fit's, until they are asked for
	// marked is whether the log shows the start of this fit.
	marked bool
}

// openArchive prepares to resume the last fit in dir, if there is one with that seed. A seed of 0 matches any.
func openArchive(dir string, seed uint64, p *problem) (*archive, error) {
	a := &archive{dir: dir, seed: seed}
	if dir != "" {
		var err error
		a.log, a.entries, err = calllog.Open(dir, len(p.inputs), p.user.Predictions)
		if err != nil {
			return nil, err
		}
	}
	if calls := callsIn(a.entries); len(calls) > 0 && calls[len(calls)-1].Error != "" {
		if err := a.append(calllog.Entry{Retry: true}); err != nil {
			a.log.Close()
			return nil, err
		}
	}
	a.entries = withoutLastErrors(a.entries)
	a.startAfresh()
	for i, e := range slices.Backward(a.entries) {
		if e.Fit == nil {
			continue
		}
		if seed == 0 || seed == e.Fit.Seed {
			a.seed, a.marked = e.Fit.Seed, true
			a.inherited, a.pending = a.entries[:i], callsIn(a.entries[i:])
		}
		break
	}
	for a.seed == 0 {
		a.seed = rand.Uint64()
	}
	return a, nil
}

// withoutLastErrors drops the errors that each job ended with. They may be due to an outage, and so say nothing of their points.
func withoutLastErrors(entries []calllog.Entry) (kept []calllog.Entry) {
	atEnd := true
	for _, e := range slices.Backward(entries) {
		if e.Retry {
			atEnd = true
		}
		if e.Call != nil && e.Call.Error == "" {
			atEnd = false
		}
		if e.Call == nil || !atEnd {
			kept = append(kept, e)
		}
	}
	slices.Reverse(kept)
	return kept
}

func callsIn(entries []calllog.Entry) (calls []calllog.Call) {
	for _, e := range entries {
		if e.Call != nil {
			calls = append(calls, *e.Call)
		}
	}
	return calls
}

// startAfresh prepares a new fit.
func (a *archive) startAfresh() { a.inherited, a.pending, a.marked = a.entries, nil, false }

// mark writes the start of the fit, unless it is being resumed.
func (a *archive) mark() error {
	if a.marked {
		return nil
	}
	a.marked = true
	return a.append(calllog.Entry{Fit: &calllog.Fit{Seed: a.seed}})
}

func (a *archive) append(e calllog.Entry) error { return a.log.Append(e) }

// appendSearch writes a search, unless the log has it already, as it does when a fit is resumed.
func (a *archive) appendSearch(record *calllog.Search) error {
	if slices.ContainsFunc(a.entries, func(e calllog.Entry) bool { return reflect.DeepEqual(e.Search, record) }) {
		return nil
	}
	return a.append(calllog.Entry{Search: record})
}

// replay returns the resumed fit's call with these inputs, or nil.
func (a *archive) replay(inputs []float64) *reply {
	i := slices.IndexFunc(a.pending, func(c calllog.Call) bool { return slices.Equal(c.Inputs, inputs) })
	if i < 0 {
		return nil
	}
	r := &reply{Call: a.pending[i]}
	if r.Error != "" {
		r.err = errors.New(r.Error)
	}
	a.pending = slices.Delete(a.pending, i, i+1)
	return r
}

// withInputs returns the start with some stored inputs in place of its own.
func (p *problem) withInputs(inputs []float64) []float64 {
	x := slices.Clone(p.spec.Starts[0])
	for i, j := range p.inputs {
		x[j] = inputs[i]
	}
	return x
}

// admits reports whether x is within the bounds, and has the present values of the Fixed parameters.
func (p *problem) admits(x []float64) bool {
	for j, b := range p.spec.Bounds {
		if b.Kind == transform.Fixed && x[j] != p.spec.Starts[0][j] {
			return false
		}
	}
	return transform.Outside(p.spec.Bounds, x) < 0
}

// inherit takes over the earlier fits' calls, as far as they are of this problem.
func (s *simulator) inherit() {
	for _, c := range callsIn(s.inherited) {
		if x := s.withInputs(c.Inputs); s.admits(x) {
			y := s.space.FromUser(x)
			s.keep(point{y: y, predictions: c.Predictions}, x)
		}
	}
	s.inheritedCalls = len(s.calls)
}

// verify repeats the first and the last stored call that is of any use, and refuses a simulator that has
// changed. It returns the number of calls that it made.
func (s *simulator) verify() (int64, error) {
	usable := slices.DeleteFunc(callsIn(s.entries), func(c calllog.Call) bool {
		return c.Predictions == nil || !s.admits(s.withInputs(c.Inputs))
	})
	if len(usable) > 2 {
		usable = []calllog.Call{usable[0], usable[len(usable)-1]}
	}
	for _, stored := range usable {
		x := s.withInputs(stored.Inputs)
		again, err := s.invoke(x)
		if err != nil {
			return 0, err
		}
		if again.err != nil {
			return 0, checkpoint.Wrap(s.dir, fmt.Errorf("the simulator is out of order, or has changed: it now fails at %s: %w",
				words.Point(x, s.spec.Names), again.err))
		}
		if change := changeIn(stored.Predictions, again); change != nil {
			return 0, checkpoint.Wrap(s.dir, fmt.Errorf("the simulator has changed, reads a Fast parameter, or is not deterministic: at %s %w; its calls need a new directory",
				words.Point(x, s.spec.Names), change))
		}
	}
	return int64(len(usable)), nil
}

// changeIn describes how a reply differs from the stored predictions, or returns nil.
func changeIn(stored []float64, again *reply) error {
	if again.Predictions == nil {
		return fmt.Errorf("it now fails (%w)", cmp.Or(again.excuse, errNotFinite))
	}
	floor := rounding * floats.Norm(stored, math.Inf(1))
	for i, was := range stored {
		if now := again.Predictions[i]; math.Abs(now-was) > sameWithin*math.Abs(was)+floor {
			return fmt.Errorf("prediction %d was %v and is now %v", i, was, now)
		}
	}
	return nil
}

var errNotFinite = errors.New("a prediction is not finite, or was not set")

// stream differs between the fits in one log, so that one with the same seed does not draw the same points again.
func (a *archive) stream() uint64 {
	answered := slices.DeleteFunc(callsIn(a.inherited), func(c calllog.Call) bool { return c.Predictions == nil })
	return uint64(len(answered))
}
