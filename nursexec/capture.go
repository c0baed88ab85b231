package nursexec

import (
	"bytes"
	"strings"
	"sync"
)

// tailBytes holds a traceback of a few dozen lines.
const tailBytes = 2048

// tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-tailBytes):]
	return len(p), nil
}

func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return strings.TrimSpace(strings.ToValidUTF8(string(t.text), "\ufffd"))
}

// capture holds a program's output until it is taken. Writing never blocks.
type capture struct {
	grew     chan struct{} // has a value after a write that ends a line
	overflow chan struct{} // closed once more than maxReplyBytes are waiting

	mu   sync.Mutex
	text []byte
}

func newCapture() *capture {
	return &capture{grew: make(chan struct{}, 1), overflow: make(chan struct{})}
}

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if isClosed(c.overflow) {
		return len(p), nil
	}
	if len(c.text)+len(p) > maxReplyBytes {
		close(c.overflow)
		return len(p), nil
	}
	c.text = append(c.text, p...)
	if bytes.IndexByte(p, '\n') >= 0 {
		select {
		case c.grew <- struct{}{}:
		default:
		}
	}
	return len(p), nil
}

// takeLine removes and returns the first whole line that is not blank, or "" if there is none yet.
// A line goes on to the end of any array that it begins.
func (c *capture) takeLine() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	end, open := 0, 0
	for line := range bytes.Lines(c.text) {
		if !bytes.HasSuffix(line, []byte("\n")) {
			break
		}
		end += len(line)
		open += openBrackets(string(line))
		if open <= 0 && trim(string(line)) != "" {
			text := trim(string(c.text[:end]))
			c.text = c.text[end:]
			return text
		}
	}
	return ""
}

// takeAll removes and returns all that is waiting, less the space round it.
func (c *capture) takeAll() string { return trim(c.takeRaw()) }

// takeRaw removes and returns all that is waiting.
func (c *capture) takeRaw() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := string(c.text)
	c.text = nil
	return text
}
