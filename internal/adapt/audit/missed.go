package audit

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
)

const (
	// Mass is compared above each of so many levels of the log weight, this far apart. A
	// surplus of draws at one level then cannot hide a lack of them at a higher.
	levels, levelGap = 5, 1.5
	// drawsCredit is the factor by which the draws may fall short of the samples, for the
	// errors in both.
	drawsCredit = 1.5
	// Many chains are each too short to judge, so they are taken in chainGroups groups. That is
	// enough for a median to pass over one that stuck.
	chainGroups = 4
)

// Missed is mass that the chains left out.
type Missed struct {
	Share float64
	Y     []float64 // the sample that stands for the most of it
}

// Missed returns the mass that the chains' draws lack, or nil if that is too little to matter.
// The chains made them with so many proposals from m.
//
// A chain stays at a point for about as many proposals as its importance weight. So where
// that is large, chains come seldom and by luck, and R-hat cannot tell that they have not.
// The draws of most chains must hold as much of such places as the samples do.
func (a *Archive) Missed(m *proposal.Mixture, chains [][]oracle.Point, proposals int64, s Settings) *Missed {
	q, logZ := m.Density(), a.logIntegral()
	w := weights{bar: math.Log(s.RareShare * max(float64(proposals), usualProposals)), tolerated: s.Tolerated}
	for i := range a.Samples {
		sample := &a.Samples[i]
		w.masses = append(w.masses, math.Exp(sample.logMass()-logZ))
		w.ofSamples = append(w.ofSamples, sample.LogP-logZ-q.At(sample.in(m.Space)))
	}
	w.ofChains = make([][]float64, min(len(chains), chainGroups))
	for c, draws := range chains {
		group := &w.ofChains[c%chainGroups]
		for _, p := range draws {
			*group = append(*group, p.LogP-logZ-q.LogProb(p.Y))
		}
	}
	share, heaviest := w.missed()
	if share == 0 {
		return nil
	}
	return &Missed{share, a.Samples[heaviest].Y}
}

// weights sets an importance sample of the target against the chains' draws.
type weights struct {
	masses    []float64   // of each sample, which sum to about 1
	ofSamples []float64   // the log importance weights
	ofChains  [][]float64 // and those of each chain's draws
	bar       float64     // the least log weight that counts as large
	tolerated float64
}

// missed returns the share of the mass that the draws lack, or 0, and the sample that
// stands for the most of it.
func (w *weights) missed() (share float64, heaviest int) {
	total := 0.0
	for _, mass := range w.masses {
		total += mass
	}
	for level := range levels {
		bar := w.bar + levelGap*float64(level)
		mass, top := w.massAbove(bar)
		drawn := w.drawnAbove(bar)
		if mass-drawsCredit*drawn > w.tolerated && mass-drawn > share {
			share, heaviest = mass-drawn, top
		}
	}
	return share / max(1, total), heaviest
}

// massAbove returns the mass of the samples whose log weight is over bar, and the one that
// has the most.
func (w *weights) massAbove(bar float64) (mass float64, heaviest int) {
	most := 0.0
	for i, v := range w.ofSamples {
		if !(v > bar) {
			continue
		}
		mass += w.masses[i]
		if w.masses[i] > most {
			most, heaviest = w.masses[i], i
		}
	}
	return mass, heaviest
}

// drawnAbove returns the median over the chains of the share of draws whose log weight is over bar.
func (w *weights) drawnAbove(bar float64) float64 {
	shares := make([]float64, len(w.ofChains))
	for c, ofChain := range w.ofChains {
		for _, v := range ofChain {
			if v > bar {
				shares[c] += 1 / float64(len(ofChain))
			}
		}
	}
	slices.Sort(shares)
	return (shares[len(shares)/2] + shares[(len(shares)-1)/2]) / 2
}
