package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// tape is the record of a stage in progress. A stage is a deterministic function
// of the density's values, so it resumes by running again on those it has seen.
type tape struct {
	Budget int64
	Values []float64 // the user's log density at each point asked for; NaN until known
}

// player answers a stage's requests, from the tape as far as that goes.
type player struct {
	*run
	next int // on the tape
}

// play starts a stage, or picks up the one in progress. The stage must leave the
// working state as it is until it calls finish.
func (r *run) play(budget int64) *player {
	if len(r.Tape.Values) == 0 {
		r.Tape.Budget = budget
	}
	return &player{run: r}
}

// oracle returns the stage's view of the density.
func (p *player) oracle() *stage.Oracle { return stage.NewOracle(p.density, p.Tape.Budget) }

func (p *player) density(dst []float64, point func(y []float64, i int)) error {
	logJac := make([]float64, len(dst))
	err := p.evaluate(dst, logJac, point)
	floats.Add(dst, logJac)
	return err
}

// evaluate sets the user's log density and the log Jacobian at each point.
func (p *player) evaluate(logProb, logJac []float64, point func(y []float64, i int)) error {
	n := len(logProb)
	for len(p.Tape.Values) < p.next+n {
		p.Tape.Values = append(p.Tape.Values, math.NaN())
	}
	values := p.Tape.Values[p.next : p.next+n]
	p.next += n

	form := func(x []float64, i int) bool {
		y := make([]float64, len(p.space.Free()))
		point(y, i)
		logJac[i] = p.space.ToUser(x, y)
		return math.IsNaN(values[i]) && !math.IsInf(logJac[i], -1)
	}
	told := func(i int, v float64) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if values[i] = v; p.record.Probes == nil && vec.Finite(v) {
			y := make([]float64, len(p.space.Free()))
			point(y, i)
			p.record.Probes = []checkpoint.Point{{X: p.toUser(y), LogProb: checkpoint.Number(v)}}
		}
	}
	err := p.unlocked(func() error { return p.team.Each(n, form, told) })
	for i, v := range values {
		if logProb[i] = v; math.IsInf(logJac[i], -1) {
			logProb[i] = math.Inf(-1)
		}
	}
	return err
}

// visit returns the position at each of ys.
func (p *player) visit(ys [][]float64) ([]chain.Position, error) {
	logProb, logJac := make([]float64, len(ys)), make([]float64, len(ys))
	err := p.evaluate(logProb, logJac, func(y []float64, i int) { copy(y, ys[i]) })
	places := make([]chain.Position, len(ys))
	for i, y := range ys {
		places[i] = chain.Position{X: make([]float64, p.space.Dim()), Y: slices.Clone(y), LogProb: logProb[i], LogJac: logJac[i]}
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
	}
	p.Tape = tape{}
	for i := range places {
		if !math.IsInf(places[i].LogP(), -1) {
			p.chains[i].At.Set(&places[i])
		}
	}
}
