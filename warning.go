package nurs

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/bounds"
	"github.com/nurs/nurs/internal/diag"
)

// WarningKind identifies what a Warning is about.
type WarningKind string

const (
	// WarnRhat means that the chains disagree: R-hat is 1.01 or more.
	WarnRhat WarningKind = "rhat"
	// WarnLowESS means that there are too few effective draws.
	WarnLowESS WarningKind = "low ess"
	// WarnUndefined means that a diagnostic could not be computed.
	WarnUndefined WarningKind = "undefined"
	// WarnStrayChain means that one chain disagrees with all the others.
	WarnStrayChain WarningKind = "stray chain"
	// WarnRunaway means that a parameter ran off, as in an improper posterior.
	WarnRunaway WarningKind = "runaway"
	// WarnPlateau means that a chain sat on a constant, very low log density.
	WarnPlateau WarningKind = "plateau"
	// WarnPrecision means that the log density is too large to be accurate.
	WarnPrecision WarningKind = "precision"
	// WarnNoisy means that the density gave two values at one point.
	WarnNoisy WarningKind = "noisy"
	// WarnNaN means that the density gave NaN, which counted as zero density.
	WarnNaN WarningKind = "nan"
	// WarnInterrupted means that the run did not reach any of its limits.
	WarnInterrupted WarningKind = "interrupted"
)

// Warning is a reason to doubt a result.
type Warning struct {
	Kind WarningKind
	// Names lists the parameters concerned, if any are.
	Names []string
	// Chain is the index of the chain concerned, or -1.
	Chain int

	text string
}

// String says what is wrong and what to do next.
func (w Warning) String() string { return w.text }

// warn returns a warning about the given parameters, or none if there are none.
// The list of their names replaces %s in text.
func warn(kind WarningKind, names []string, text string) []Warning {
	if len(names) == 0 {
		return nil
	}
	const most = 8
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, printable(name))
	}
	list := strings.Join(shown, ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return []Warning{{kind, names, -1, strings.Replace(text, "%s", list, 1)}}
}

// judge returns the warnings that the diagnostics of the given columns call for.
func judge(tables []table, names []string, columns []int, found []diag.Mixing, wantESS float64) []Warning {
	var undefined, apart, few []string
	worst, worstRhat, leastESS := 0, 0.0, math.Inf(1)
	for i, m := range found {
		name, ess := names[columns[i]], min(m.Bulk, m.Tail)
		if math.IsNaN(m.Rhat + ess) {
			undefined = append(undefined, name)
		}
		if m.Rhat >= maxRhat {
			if apart = append(apart, name); m.Rhat > worstRhat {
				worst, worstRhat = columns[i], m.Rhat
			}
		}
		if ess < wantESS {
			few, leastESS = append(few, name), min(leastESS, ess)
		}
	}
	warnings := slices.Concat(
		warn(WarnUndefined, undefined, "R-hat or ESS is undefined for %s: there are too few draws, or they hardly vary. Run longer, and check that the density is not a spike."),
		warn(WarnRhat, apart, "The chains disagree on %s"+fmt.Sprintf(" (R-hat up to %.3f). Run longer; if that does not help, look for separate modes or reparameterise.", worstRhat)),
		warn(WarnLowESS, few, "Too few effective draws of %s"+fmt.Sprintf(" (as few as %.0f, against %.0f). Raise the limit on the run.", math.Floor(leastESS), wantESS)),
	)
	if slices.ContainsFunc(tables, func(t table) bool { return t.rows() == 0 }) && len(undefined) == 0 {
		warnings = append(warnings, Warning{WarnUndefined, nil, -1, "Some chains have no draws, so the diagnostics leave them out. Run longer."})
	}
	if worstRhat > 1.05 {
		warnings = append(warnings, strayChain(tables, names[worst], worst, worstRhat)...)
	}
	return warnings
}

// strayChain names the chain without which the others agree on column j.
func strayChain(tables []table, name string, j int, rhat float64) []Warning {
	var a analyser
	x, chains := a.column(tables, j)
	if chains < 3 || chains != len(tables) {
		return nil
	}
	n, mean, gaps := len(x)/chains, floats.Sum(x)/float64(len(x)), make([]float64, chains)
	for c := range gaps {
		gaps[c] = math.Abs(floats.Sum(x[c*n:(c+1)*n])/float64(n) - mean)
	}
	c := floats.MaxIdx(gaps)
	if !(a.Mixing(slices.Delete(x, c*n, (c+1)*n), chains-1).Rhat-1 < (rhat-1)/5) {
		return nil
	}
	return []Warning{{WarnStrayChain, []string{name}, c, fmt.Sprintf(
		"The others agree on %s, but chain %d does not. It may be in another mode: compare its log densities with theirs, and move its start if they are far lower.", printable(name), c)}}
}

// faults returns the warnings that no number of further draws would lift.
func (m *model) faults(tables []table) (warnings []Warning) {
	logProb, hugest, plateau := m.rowWidth()-extraCols+colLogProb, 0.0, -1
	atLimit, total := make([]int, len(m.Names)), 0
	for c, t := range tables {
		flat, step := t.rows() > 1, 1+t.rows()/500
		for i := 0; i < t.rows(); i += step {
			row := t.row(i)
			total++
			hugest = max(hugest, math.Abs(row[logProb]))
			// Constant densities are fine, but nobody adds a constant this low to one.
			flat = flat && row[logProb] <= -99999 && row[logProb] == t.data[logProb]
			for j, b := range m.Bounds {
				if b.AtLimit(row[j]) {
					atLimit[j]++
				}
			}
		}
		if flat && plateau < 0 {
			plateau = c
		}
	}
	if plateau >= 0 {
		warnings = append(warnings, Warning{WarnPlateau, nil, plateau, fmt.Sprintf(
			"Every draw of chain %d has the log density %v, which looks like a stand-in for impossible. Start where the density is real, and return -Inf elsewhere.", plateau, tables[plateau].data[logProb])})
	}
	if hugest > 0x1p46 { // Rounding errors reach 1% of the density.
		warnings = append(warnings, Warning{WarnPrecision, nil, -1, fmt.Sprintf(
			"The log density reaches %.3g in size, where precision is lost to rounding. Leave large constants out of it.", hugest)})
	}
	var names []string
	for j, n := range atLimit {
		if n > total/100 {
			names = append(names, m.Names[j])
		}
	}
	return append(warnings, warn(WarnRunaway, names, "Draws of %s ran to the limits of floating point. The posterior is probably improper: add a prior or bounds.")...)
}

// drifting warns of unbounded parameters that have not converged and have gone
// vastly further than their start suggests.
func (m *model) drifting(tables []table, columns []int, found []diag.Mixing) []Warning {
	var names []string
	for i, j := range columns {
		if kind := m.Bounds[j].Kind; kind == bounds.Between || kind == bounds.Periodic || found[i].Rhat < maxRhat {
			continue
		}
		if slices.ContainsFunc(tables, func(t table) bool {
			if t.rows() == 0 {
				return false
			}
			last := t.row(t.rows() - 1)[j]
			return math.Abs(last) > 1e9*max(1, math.Abs(m.Starts[0][j])) && !m.Bounds[j].AtLimit(last)
		}) {
			names = append(names, m.Names[j])
		}
	}
	return warn(WarnRunaway, names, "Draws of %s ran far away and did not settle. The posterior may be improper: check that the density depends on each, and add a prior or bounds.")
}

func noiseWarnings(gap float64) []Warning {
	if gap == 0 {
		return nil
	}
	return []Warning{{WarnNoisy, nil, -1, fmt.Sprintf(
		"The log density is noisy: two calls at one point differed by %.3g. Draws are exact only for a deterministic density, so fix the simulator's seed.", gap)}}
}

func nanWarning(c counts, names []string) Warning {
	return Warning{WarnNaN, nil, -1, fmt.Sprintf(
		"The log density was NaN in %d of %d evaluations, for one at %s. That counted as zero density; check that the model is meant to exclude such points.", c.NaNs, c.Evals, formatPoint(c.NaNAt, names))}
}

func interruptedWarning(err error, sampling bool) Warning {
	phase := "warm-up"
	if sampling {
		phase = "sampling"
	}
	return Warning{WarnInterrupted, nil, -1, fmt.Sprintf(
		"The run did not get beyond %s (%s). With a checkpoint, running it again continues it.", phase, printable(err.Error()))}
}
