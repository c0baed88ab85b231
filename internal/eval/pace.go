package eval

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// cheapTime is the time for a point below which handing it to another goroutine would
	// cost more than a tenth of that.
	cheapTime = 150 * time.Microsecond
	// paceMemory is about how many timed calls the mean covers. One pause of the whole
	// program then does not make a cheap density seem expensive.
	paceMemory = 256
)

// pace follows the mean time that a point takes. The mean, and no typical time, says how much
// of a run is spent in the density.
type pace struct {
	mu           sync.Mutex
	time, points float64 // sums that decay
	isCheap      atomic.Bool
}

// add records that n points took so long.
func (p *pace) add(took time.Duration, n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.time += float64(took) - p.time/paceMemory
	p.points += float64(n) - p.points/paceMemory
	p.isCheap.Store(p.time < float64(cheapTime)*p.points)
}

// cheap is false until a point has been timed.
func (p *pace) cheap() bool { return p.isCheap.Load() }
