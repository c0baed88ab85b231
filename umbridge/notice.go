package umbridge

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// noticeInterval keeps a server that fails again and again from filling a log.
const noticeInterval = 30 * time.Second

// notices tells the user why requests are waiting, once for all of them.
type notices struct {
	to io.Writer // nil means nobody

	mu         sync.Mutex
	lastNotice time.Time
	lastKind   setback
	troubled   bool // whether the last line was about a failure
}

// retrying reports a failure after which there will be another attempt.
func (n *notices) retrying(a outcome) {
	if n.to == nil {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if a.setback == n.lastKind && time.Since(n.lastNotice) < noticeInterval {
		return
	}
	n.lastNotice = time.Now()
	n.lastKind = a.setback
	n.troubled = true
	fmt.Fprintf(n.to, "umbridge: %s, so trying again: %v\n", a.setback, a.err)
}

// recovered reports that a request has succeeded after a failure.
func (n *notices) recovered() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.troubled {
		n.troubled = false
		fmt.Fprintln(n.to, "umbridge: the server is answering")
	}
}
