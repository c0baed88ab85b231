package targets

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

const hmmStates = 3

// byState holds one number for each hidden state.
type byState [hmmStates]float64

// hiddenMarkov is posteriordb's hidden Markov model with normal emissions. It has
// a false mode that leaves one state empty.
func (db *database) hiddenMarkov() *Target {
	const folder, sticks, limit = "hmm_gaussian", 8, 100
	names := slices.Concat(indexed("pi_stick", 2), indexed("A_stick", 6), indexed("mu", hmmStates), indexed("sigma", hmmStates))
	t, _ := db.published(folder, names)
	var data struct{ Y []float64 }
	read(db, folder, "data.json", &data)
	t.Start = slices.Concat(repeat(0.5, sticks), []float64{-1, 0, 1}, repeat(1, hmmStates))
	t.Bounds = slices.Concat(
		slices.Repeat([]transform.Bound{transform.Range(0, 1)}, sticks),
		slices.Repeat([]transform.Bound{transform.Range(-limit, limit)}, hmmStates),
		slices.Repeat([]transform.Bound{transform.Range(0, limit)}, hmmStates),
	)
	t.LogProb = func(x []float64) float64 {
		m := hmm{initial: simplex(x[0], x[1]), means: byState(x[sticks:]), sds: byState(x[sticks+hmmStates:])}
		if !(m.means[0] < m.means[1] && m.means[1] < m.means[2]) {
			return math.Inf(-1)
		}
		jacobian := 1 - x[0]
		for k := range m.transitions {
			row := x[2+2*k:]
			m.transitions[k] = simplex(row[0], row[1])
			jacobian *= 1 - row[0]
		}
		return math.Log(jacobian) + m.logLik(data.Y)
	}
	return t
}

// simplex breaks a stick at two fractions.
func simplex(s, t float64) byState { return byState{s, (1 - s) * t, (1 - s) * (1 - t)} }

type hmm struct {
	initial     byState
	transitions [hmmStates]byState // from each state
	means, sds  byState
}

// logLik is the forward algorithm, up to a constant. As in posteriordb, the first
// observation counts under every state and says nothing about which one holds.
//
// The obvious form works in logs, with nine exponentials and three logarithms a
// step. This one keeps probabilities, and rescales them when they grow small. With
// the emissions taken relative to the largest, a step needs two exponentials.
func (m *hmm) logLik(y []float64) (lp float64) {
	const rescaleBelow = 1e-50
	var logSDs byState
	for k, sd := range m.sds {
		logSDs[k] = math.Log(sd)
		lp += gauss(y[0], m.means[k], sd) - logSDs[k]
	}
	forward := m.initial
	for _, v := range y[1:] {
		var emissions, next byState
		largest := math.Inf(-1)
		for k := range emissions {
			emissions[k] = gauss(v, m.means[k], m.sds[k]) - logSDs[k]
			if emissions[k] > largest {
				largest = emissions[k]
			}
		}
		lp += largest
		for k := range next {
			next[k] = forward[0]*m.transitions[0][k] + forward[1]*m.transitions[1][k] + forward[2]*m.transitions[2][k]
			if emissions[k] < largest {
				next[k] *= math.Exp(emissions[k] - largest)
			}
		}
		forward = next
		total := forward[0] + forward[1] + forward[2]
		if total == 0 {
			return math.Inf(-1)
		}
		if total < rescaleBelow {
			lp += math.Log(total)
			forward = byState{forward[0] / total, forward[1] / total, forward[2] / total}
		}
	}
	return lp + math.Log(forward[0]+forward[1]+forward[2])
}
