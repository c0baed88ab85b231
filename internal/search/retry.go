package search

import (
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/climb"
)

const (
	// mostRetries bounds the climbs in a row from one peak, since a density may rise for ever.
	mostRetries = 6
	// stalledGain is the rise from a peak which shows that it was none.
	stalledGain = 3
)

// retryStalled climbs on from the peaks that were passed over, heaviest first, until one proves to be a true peak.
// On a thin curved ridge a climb can stall far below the top, and its basin then seems negligible. If one goes on to another
// basin that matters, any other might have too, and nothing shows which.
func (a *peakSet) retryStalled(o *oracle.Oracle) {
	if a.terrain.Noisy() { // An annealed climb has no ridge to stall on.
		return
	}
	for _, low := range a.passedOver() {
		if low.retried {
			return
		}
		low.retried = true
		top := a.climbOn(o, &low.Peak)
		if top.LogP < low.LogP+stalledGain {
			return
		}
		best := a.best
		end := a.record(o, top)
		end.retried = true
		a.arrive(&candidate{}, end)
		if end.basin != best.basin && a.within(top, a.settings.Matters) {
			a.stalledAt = low.Y
		}
	}
}

// climbOn climbs from a peak again and again, however slowly, for as long as that gains height.
func (a *peakSet) climbOn(o *oracle.Oracle, top *climb.Peak) *climb.Peak {
	for range mostRetries {
		next := a.terrain.Up(o, top.Point, climb.Ascent{Like: top.Gaussian})
		if next == nil || next.LogP < top.LogP+heightSlack {
			break
		}
		top = next
	}
	return top
}
