package nurs

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/bounds"
)

// savedState is the state in a checkpoint. It is encoded with encoding/gob, so
// the names and types of its fields, at every depth, are the stored format.
type savedState struct {
	Run    runState
	Chains []chainState
}

// clone returns a copy of s that later moves do not affect.
func (s *chainState) clone() chainState {
	c := *s
	c.At, c.Tallies, c.Turns, c.Log = position{}, slices.Clone(s.Tallies), slices.Clone(s.Turns), s.Log.Clone()
	c.At.set(&s.At)
	return c
}

func decode(state []byte) (*savedState, error) {
	s := new(savedState)
	if err := gob.NewDecoder(bytes.NewReader(state)).Decode(s); err != nil {
		return nil, fmt.Errorf("its state is damaged: %w", err)
	}
	if !s.valid() {
		return nil, errors.New("its state is damaged: the parts do not fit together")
	}
	return s, nil
}

// valid reports whether a run can be built on s. A checksum guards against
// accidents; this guards against a state that no run wrote.
func (s *savedState) valid() bool {
	r, m := &s.Run, s.Run.Model
	if m == nil || !m.valid() || len(s.Chains) != m.Chains || r.Worst < 0 || r.Worst > maxDim ||
		r.From < 0 || r.Until < r.From || r.Until > unlimited {
		return false
	}
	d, free, t := len(m.Names), len(bounds.New(m.Bounds, nil).Free()), r.Tuner
	point := func(c counts) bool { return c.NaNAt == nil || len(c.NaNAt) == d }
	if free == 0 || !point(r.Counts) || t != nil && (!t.Valid(free, m.Chains) || !t.Frozen() && r.Until-r.From != t.Moves) {
		return false
	}
	return !slices.ContainsFunc(s.Chains, func(c chainState) bool {
		if t == nil {
			return c.Moves != 0 || c.Draws != 0 || r.Until != 0 || !point(c.Counts)
		}
		n := len(t.Plan.Moves)
		return !point(c.Counts) || len(c.At.X) != d || len(c.At.Y) != free || c.Moves < r.From || c.Moves > r.Until ||
			len(c.Tallies) != n || len(c.Turns) != n || slices.Min(c.Turns) < 0 || slices.Max(c.Turns) > unlimited ||
			t.Frozen() && (c.Log != nil || c.Draws != (c.Moves-r.From)/r.movesPerDraw()) ||
			!t.Frozen() && (c.Draws != 0 || !t.Fits(c.Log, c.Moves-r.From))
	})
}

func (m *model) valid() bool {
	d, starts := len(m.Names), m.Chains
	if m.Scatter {
		starts = 1
	}
	if d > maxDim || len(m.Bounds) != d || m.Chains < 1 || m.Chains > maxChains || len(m.Starts) != starts || m.Thin < 1 || m.Thin > maxThin {
		return false
	}
	for c := range m.Starts {
		if m.checkStart(c) != nil {
			return false
		}
	}
	return true
}
