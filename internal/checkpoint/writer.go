package checkpoint

import (
	"bufio"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
)

// Writer is the one run that may write to a directory.
type Writer struct {
	Snapshot // the last one saved; its Record is nil if there is none
	guard    guard
	err      error
}

// Open creates dir if need be, locks it, and reads its snapshot. It changes no
// checkpoint. The operating system drops the lock if the process dies.
func Open(dir string) (*Writer, error) { return realDisk().writer(dir) }

func (d disk) writer(dir string) (*Writer, error) {
	w := &Writer{Snapshot: Snapshot{disk: d, dir: dir}}
	err := persist(func() (err error) {
		if err = os.MkdirAll(dir, 0o777); err == nil {
			w.guard, err = d.guard(dir)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if s, err := d.read(dir); err == nil {
		w.Snapshot = *s
	} else if err != errNone {
		w.Close()
		return nil, err
	}
	return w, nil
}

// Close releases the directory.
func (w *Writer) Close() error { return w.guard.release(w.err != errTaken) }

var errTaken = errors.New("another run has written to it, or it was deleted, so this run stops and leaves it as it is")

// Save appends each chain's new rows and then replaces the state. The state says
// how much of the draws counts, so a crash between the two leaves the previous
// snapshot whole, of whatever version it was. The first call for a directory must
// have no rows. After one failure every call fails, since rows would be missing.
func (w *Writer) Save(record *Record, work Work, rows [][]float64) error {
	if w.err != nil {
		return w.err
	}
	before, sum := w.draws, w.sum
	w.err = persist(func() error {
		// A rename that was reported as failed may yet have happened.
		if now, err := w.fingerprint(w.dir); err != nil {
			return err
		} else if now != sum && now != w.sum {
			return errTaken
		}
		w.draws = before
		if err := w.appendDraws(rows, record.Model.Width()); err != nil {
			return err
		}
		return w.replaceState(record, work)
	})
	return w.err
}

// Replace makes the rows of the next save the only ones that count. The earlier
// ones stay in the file.
func (w *Writer) Replace() { w.draws = extent{from: w.draws.to, to: w.draws.to} }

func (w *Writer) appendDraws(rows [][]float64, width int) error {
	total := 0
	for _, data := range rows {
		total += len(data)
	}
	if total == 0 {
		return nil
	}
	f, err := w.open(filepath.Join(w.dir, drawsFile), os.O_CREATE|os.O_WRONLY)
	if err != nil {
		return err
	}
	return writeAt(f, w.draws.to, func(out *bufio.Writer) {
		put := func(b []byte) {
			w.draws.to += int64(len(b))
			w.draws.sum = crc32.Update(w.draws.sum, crc32.IEEETable, b)
			out.Write(b)
		}
		if w.draws.to == w.draws.from {
			put(header(drawsMagic, drawsVersion))
		}
		const most = 4096 // rows in a block, which bounds the buffer
		var block []byte
		for chain, data := range rows {
			for len(data) > 0 {
				n := min(most, len(data)/width)
				block = order.AppendUint32(block[:0], uint32(chain))
				block = order.AppendUint32(block, uint32(n))
				for _, v := range data[:n*width] {
					block = order.AppendUint64(block, math.Float64bits(v))
				}
				put(block)
				data = data[n*width:]
			}
		}
	})
}

func (w *Writer) replaceState(record *Record, work Work) error {
	text, err := json.Marshal(record)
	if err != nil {
		return err
	}
	const framing = 64 // bytes, which is more than the header and the checksum take
	if int64(len(text))+int64(len(work.Data))+framing > maxState {
		work = Work{} // That costs a resumed run a new warm-up, and no draw.
	}
	path := filepath.Join(w.dir, stateFile)
	f, err := w.open(path+".new", os.O_CREATE|os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return err
	}
	err = writeAt(f, 0, func(out *bufio.Writer) {
		head := header(stateMagic, Version)
		head = order.AppendUint64(head, uint64(w.draws.to))
		head = order.AppendUint32(head, w.draws.sum)
		head = order.AppendUint64(head, uint64(w.draws.from))
		head = order.AppendUint32(head, work.Version)
		head = order.AppendUint32(head, uint32(len(text)))
		sum := crc32.NewIEEE()
		for _, part := range [][]byte{head, text, work.Data} {
			out.Write(part)
			sum.Write(part)
		}
		w.sum = string(order.AppendUint32(nil, sum.Sum32()))
		out.WriteString(w.sum)
	})
	if err != nil {
		os.Remove(f.Name())
		return err
	}
	return replace(f.Name(), path)
}

// writeAt replaces what f holds from offset on, makes it durable, and closes f.
// A bufio.Writer remembers its first error, so write need not check any.
func writeAt(f *os.File, offset int64, write func(*bufio.Writer)) (err error) {
	defer func() { err = errors.Join(err, f.Close()) }()
	if info, err := f.Stat(); err != nil {
		return err
	} else if info.Size() > offset { // What a killed run appended after its last state.
		if err := f.Truncate(offset); err != nil {
			return err
		}
	}
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return err
	}
	out := bufio.NewWriter(f)
	write(out)
	if err := out.Flush(); err != nil {
		return err
	}
	return f.Sync()
}
