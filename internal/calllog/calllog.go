// Package calllog keeps a simulator's calls on disk.
//
// The log is a text file that only grows. Each line is the CRC-32 of a JSON object in eight
// hexadecimal digits, a space, and that object. The first is a Header, and the rest are Entries.
package calllog

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/nurs/nurs/internal/checkpoint"
)

const (
	// File is the log's name in its directory.
	File = "nursemu.calls"
	// Version is that of the format.
	Version = 1

	sumFormat = "%08x "
	sumLength = 9
)

// Header gives the sizes of every call.
type Header struct {
	Version     int `json:"version"`
	Inputs      int `json:"inputs"`
	Predictions int `json:"predictions"`
}

// Entry is one line. Exactly one of its fields is set.
type Entry struct {
	Fit    *Fit    `json:"fit,omitempty"`
	Call   *Call   `json:"call,omitempty"`
	Search *Search `json:"search,omitempty"`
	// Retry marks where a job took up a log that ended in errors, and set those aside.
	Retry bool `json:"retry,omitempty"`
}

// Fit marks the start of a fit, which took over all the calls before it.
type Fit struct {
	Seed uint64 `json:"seed,string"`
}

// Call is one call of the simulator. One that failed has no Predictions, and has an Error if it gave one.
type Call struct {
	Inputs      []float64 `json:"inputs"`
	Predictions []float64 `json:"predictions,omitempty"`
	Error       string    `json:"error,omitempty"`
}

// Search is a finished search for modes: the box of inputs that it covered, the number of points that it
// drew there, and the inputs at the peaks that it found.
type Search struct {
	Lower []float64   `json:"lower"`
	Upper []float64   `json:"upper"`
	Draws int         `json:"draws"`
	Peaks [][]float64 `json:"peaks"`
}

// Log is an open log, which no other run can open. Append is safe for concurrent use.
type Log struct {
	lock *checkpoint.Writer
	mu   sync.Mutex
	file *os.File
	err  error
}

// Open opens or creates the log in dir, and returns its entries. Its errors wrap checkpoint.Err.
func Open(dir string, inputs, predictions int) (*Log, []Entry, error) {
	lock, err := checkpoint.Open(dir)
	if err != nil {
		return nil, nil, checkpoint.Wrap(dir, err)
	}
	l := &Log{lock: lock}
	entries, err := l.load(filepath.Join(dir, File), Header{Version, inputs, predictions})
	if err != nil {
		l.Close()
		return nil, nil, checkpoint.Wrap(dir, err)
	}
	return l, entries, nil
}

func (l *Log) load(path string, want Header) (entries []Entry, err error) {
	if l.lock.Record != nil {
		return nil, errors.New("it holds a run of nurs.Run; give nursemu a directory of its own")
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", File)
	}
	l.file, err = os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o666)
	if err != nil {
		return nil, err
	}
	entries, length, err := read(l.file, want)
	if err != nil {
		return nil, err
	}
	if err := l.file.Truncate(length); err != nil {
		return nil, err
	}
	if _, err := l.file.Seek(length, io.SeekStart); err != nil {
		return nil, err
	}
	if length == 0 {
		return nil, l.write(json.Marshal(want))
	}
	return entries, nil
}

// read returns the entries, and the length of the whole lines. A last line with no end is what a kill
// leaves, and does not count.
func read(r io.Reader, want Header) (entries []Entry, length int64, err error) {
	lines := bufio.NewReader(r)
	for number := 1; ; number++ {
		line, err := lines.ReadBytes('\n')
		if err == io.EOF {
			return entries, length, nil
		}
		if err != nil {
			return nil, 0, err
		}
		length += int64(len(line))
		body, err := verified(line[:len(line)-1])
		if err == nil && number == 1 {
			err = want.match(body)
		} else if err == nil {
			var entry Entry
			entry, err = want.decode(body)
			entries = append(entries, entry)
		}
		if err != nil {
			return nil, 0, fmt.Errorf("line %d of %s: %w", number, File, err)
		}
	}
}

// verified returns a line without its checksum.
func verified(line []byte) ([]byte, error) {
	if len(line) < sumLength || string(line[:sumLength]) != fmt.Sprintf(sumFormat, crc32.ChecksumIEEE(line[sumLength:])) {
		return nil, errors.New("it is damaged; delete that line to keep the other calls")
	}
	return line[sumLength:], nil
}

func (h Header) match(body []byte) error {
	var stored Header
	if err := json.Unmarshal(body, &stored); err != nil {
		return err
	}
	if stored.Version != Version {
		return fmt.Errorf("its format has version %d, and this release reads version %d", stored.Version, Version)
	}
	if stored != h {
		return fmt.Errorf("its simulator reads %d parameters and makes %d predictions, and this one has %d and %d",
			stored.Inputs, stored.Predictions, h.Inputs, h.Predictions)
	}
	return nil
}

func (h Header) decode(body []byte) (e Entry, err error) {
	if err := json.Unmarshal(body, &e); err != nil {
		return e, err
	}
	var points [][]float64
	if e.Call != nil {
		points = append(points, e.Call.Inputs)
		if n := len(e.Call.Predictions); e.Call.Predictions != nil && n != h.Predictions {
			return e, fmt.Errorf("it has %d predictions, not %d", n, h.Predictions)
		}
	}
	if e.Search != nil {
		points = append(append(points, e.Search.Lower, e.Search.Upper), e.Search.Peaks...)
	}
	for _, x := range points {
		if len(x) != h.Inputs {
			return e, fmt.Errorf("it has %d inputs, not %d", len(x), h.Inputs)
		}
	}
	return e, nil
}

// Append returns once the entry is on disk. A nil Log keeps nothing.
func (l *Log) Append(e Entry) error {
	if l == nil {
		return nil
	}
	if err := l.write(json.Marshal(e)); err != nil {
		return checkpoint.Wrap(filepath.Dir(l.file.Name()), err)
	}
	return nil
}

// write adds a line. After one failure every call fails, since the file may end in part of a line.
func (l *Log) write(body []byte, err error) error {
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.err == nil {
		_, l.err = fmt.Fprintf(l.file, sumFormat+"%s\n", crc32.ChecksumIEEE(body), body)
	}
	if l.err == nil {
		l.err = l.file.Sync()
	}
	return l.err
}

// Close releases the directory. Every entry is on disk already, so it has no error to report.
func (l *Log) Close() {
	if l != nil {
		l.file.Close()
		l.lock.Close()
	}
}
