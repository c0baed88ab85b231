package umbridge

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// pacedDialer opens connections without overflowing a server's queue of them. The
// C++ server's holds five, and the system drops the rest, which then wait a second
// or more before they try again.
type pacedDialer struct {
	mu    sync.Mutex
	next  time.Time     // when the next connection may start
	usual time.Duration // how long the last one took
}

const (
	// gap is the time between connections, in which a server can accept the last one.
	gap = 200 * time.Microsecond
	// A first attempt is given leastPatience, and patienceFactor times what the last
	// connection took. That is far less than the second that the system would wait.
	leastPatience, patienceFactor = 10 * time.Millisecond, 4
	// mostPatience is the time beyond which the server is taken to be unreachable.
	mostPatience = 15 * time.Second
)

func (d *pacedDialer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	d.mu.Lock()
	patience := leastPatience + patienceFactor*d.usual
	d.mu.Unlock()
	// A dropped attempt is made again soon, and with more patience in case it was only slow.
	for ; ; patience *= 2 {
		d.mu.Lock()
		wait := max(0, time.Until(d.next))
		d.next = time.Now().Add(wait + gap)
		d.mu.Unlock()
		time.Sleep(wait)

		start := time.Now()
		conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, network, address)
		if err == nil {
			d.mu.Lock()
			d.usual = time.Since(start)
			d.mu.Unlock()
		}
		var failure net.Error
		if !errors.As(err, &failure) || !failure.Timeout() || ctx.Err() != nil || patience > mostPatience {
			return conn, err
		}
	}
}
