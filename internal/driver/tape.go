package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// tape is the record of a stage in progress. A stage is a deterministic function
// of the density's values, so it resumes by running again on those it has seen.
type tape struct {
	Budget int64
	// Values holds the user's log density at each point asked for. It is NaN until
	// it is known, and +Inf if the density gave NaN.
	Values  []float64
	Outputs map[int][]float64 // by place in Values, for the points that chains may be put on
}

// player answers a stage's requests, from the tape as far as that goes.
type player struct {
	*run
	next      int       // on the tape
	landscape landscape // the run's, until the stage changes it
	nans      []bool    // for the last request, whether each point gave NaN
	// fence gives way to each point that is higher than all the stage's others.
	fence *transform.TrustRegion
	best  float64
}

// play starts a stage, or picks up the one in progress. The stage must leave the
// working state as it is until it calls finish.
func (r *run) play(budget int64) *player {
	if len(r.Tape.Values) == 0 {
		r.Tape.Budget = budget
	}
	p := &player{run: r, landscape: r.Landscape, best: math.Inf(-1)}
	if r.Fence != nil {
		p.fence = r.Fence.Clone()
	}
	return p
}

// oracle returns the stage's view of the density.
func (p *player) oracle() *stage.Oracle { return stage.NewOracle(p.density, p.Tape.Budget) }

func (p *player) density(dst []float64, point func(y []float64, i int)) error {
	logJac := make([]float64, len(dst))
	err := p.evaluate(dst, logJac, point, false)
	if floats.Add(dst, logJac); err == nil && len(dst) > 0 && floats.Max(dst) > p.best {
		y := make([]float64, len(p.space.Free()))
		point(y, floats.MaxIdx(dst))
		p.fence.Include(y)
		p.best = floats.Max(dst)
	}
	return err
}

// evaluate sets the user's log density and the log Jacobian at each point. If
// keep is set it also keeps their outputs, and ignores the fence.
func (p *player) evaluate(logProb, logJac []float64, point func(y []float64, i int), keep bool) error {
	n := len(logProb)
	for len(p.Tape.Values) < p.next+n {
		p.Tape.Values = append(p.Tape.Values, math.NaN())
	}
	first, values := p.next, p.Tape.Values[p.next:p.next+n]
	p.next += n

	form := func(x []float64, i int) bool {
		y := make([]float64, len(p.space.Free()))
		point(y, i)
		if logJac[i] = p.space.ToUser(x, y); !keep && !p.fence.Within(y, transform.Stride) {
			logJac[i] = math.Inf(-1)
		}
		return math.IsNaN(values[i]) && !math.IsInf(logJac[i], -1)
	}
	told := func(i int, v float64, outputs []float64) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if keep && len(outputs) > 0 {
			if p.Tape.Outputs == nil {
				p.Tape.Outputs = map[int][]float64{}
			}
			p.Tape.Outputs[first+i] = slices.Clone(outputs)
		}
		if math.IsNaN(v) {
			v = math.Inf(1)
		}
		if values[i] = v; p.record.Probes == nil && vec.Finite(v) {
			y := make([]float64, len(p.space.Free()))
			point(y, i)
			p.record.Probes = []checkpoint.Point{{X: p.toUser(y), LogProb: checkpoint.Number(v)}}
		}
	}
	err := p.unlocked(func() error { return p.team.Each(n, form, told) })
	p.nans = make([]bool, n)
	for i, v := range values {
		if logProb[i], p.nans[i] = v, math.IsInf(v, 1); p.nans[i] || math.IsInf(logJac[i], -1) {
			logProb[i] = math.Inf(-1)
		}
	}
	return err
}

// visit returns the position at each of ys.
func (p *player) visit(ys [][]float64) ([]chain.Position, error) {
	logProb, logJac := make([]float64, len(ys)), make([]float64, len(ys))
	err := p.evaluate(logProb, logJac, func(y []float64, i int) { copy(y, ys[i]) }, true)
	places := make([]chain.Position, len(ys))
	for i, y := range ys {
		places[i] = chain.Position{X: make([]float64, p.space.Dim()), Y: slices.Clone(y), LogProb: logProb[i], LogJac: logJac[i], Outputs: p.Tape.Outputs[p.next-len(ys)+i]}
		p.space.ToUser(places[i].X, y)
	}
	return places, err
}

// finish ends the stage, and puts each chain at its place if that has density.
func (p *player) finish(places []chain.Position) {
	for _, v := range p.Tape.Values[:p.next] {
		if !math.IsNaN(v) {
			p.Spent++
		}
		p.StageNaN = p.StageNaN || math.IsInf(v, 1)
	}
	p.Tape, p.Landscape = tape{}, p.landscape
	for _, peak := range p.Landscape.Peaks {
		p.Fence.Include(peak.Y)
	}
	for i := range places {
		if !math.IsInf(places[i].LogP(), -1) {
			p.chains[i].At.Set(&places[i])
			p.Fence.Include(places[i].Y)
		}
	}
}
