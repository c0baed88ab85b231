package umbridge

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http/httptrace"
	"sync"
	"time"

	"github.com/nurs/nurs"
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
	n.print(fmt.Sprintf("%s, so trying again: %v", a.setback, a.err))
}

// recovered reports that a request has succeeded after a failure.
func (n *notices) recovered() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.troubled {
		n.troubled = false
		n.print("the server is answering")
	}
}

// print writes a notice. On a terminal it starts a new line, since a run's progress may be on this one.
func (n *notices) print(text string) {
	start := ""
	if file, ok := n.to.(interface{ Stat() (fs.FileInfo, error) }); ok {
		info, err := file.Stat()
		if err == nil && info.Mode()&fs.ModeCharDevice != 0 {
			start = "\n"
		}
	}
	fmt.Fprintf(n.to, "%sumbridge: %s\n", start, text)
}

// reportUntilSent has a run's progress name a setback, and returns the context for the next attempt.
// The report ends once that has reached the server, where it may rightly take long.
func reportUntilSent(ctx context.Context, cause setback) (attempt context.Context, end func()) {
	end = nurs.ReportWait(ctx, string(cause))
	trace := &httptrace.ClientTrace{WroteHeaders: end}
	return httptrace.WithClientTrace(ctx, trace), end
}
