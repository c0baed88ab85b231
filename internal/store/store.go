// Package store keeps a checkpoint directory: a state that is replaced
// atomically, and draws that are appended. docs/checkpoints.md gives the format.
package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
)

// Version is the format version that is written.
const Version = 1

const (
	stateFile, stateMagic = "nurs.state", "NURSSTAT"
	drawsFile, drawsMagic = "nurs.draws", "NURSDRAW"
	lockFile              = "nurs.lock"

	headerSize = 12                 // magic and version
	stateSize  = headerSize + 8 + 4 // and the length and checksum of the draws
)

var (
	// ErrNone means that the directory holds no checkpoint.
	ErrNone = errors.New("there is no checkpoint")
	// ErrLocked means that another run holds the directory.
	ErrLocked = errors.New("it is in use by another run")

	order = binary.LittleEndian
)

// Snapshot is a saved state, and the extent of the draws that belong to it.
type Snapshot struct {
	State []byte

	dir      string
	drawsLen int64
	drawsSum uint32
}

func header(magic string) []byte { return order.AppendUint32([]byte(magic), Version) }

func damaged(file, how string) error { return fmt.Errorf("%s is damaged: %s", file, how) }

// Read returns the snapshot in dir. It is safe while a run is writing there.
func Read(dir string) (*Snapshot, error) {
	// Draws are only ever written after a state, so look for them first.
	_, noDraws := os.Stat(filepath.Join(dir, drawsFile))
	data, err := os.ReadFile(filepath.Join(dir, stateFile))
	switch {
	case errors.Is(err, fs.ErrNotExist) && noDraws == nil:
		return nil, damaged(stateFile, "it is missing, though there are draws")
	case errors.Is(err, fs.ErrNotExist):
		return nil, ErrNone
	case err != nil:
		return nil, err
	case len(data) < stateSize+4 || string(data[:len(stateMagic)]) != stateMagic:
		return nil, damaged(stateFile, "its header is wrong or cut short")
	}
	body, sum := data[:len(data)-4], order.Uint32(data[len(data)-4:])
	if crc32.ChecksumIEEE(body) != sum {
		return nil, damaged(stateFile, "its checksum is wrong")
	}
	if v := order.Uint32(body[len(stateMagic):]); v != Version {
		return nil, fmt.Errorf("it has format version %d, and this release reads version %d", v, Version)
	}
	s := &Snapshot{body[stateSize:], dir, int64(order.Uint64(body[headerSize:])), order.Uint32(body[headerSize+8:])}
	if s.drawsLen < 0 {
		return nil, damaged(stateFile, "its length of the draws is wrong")
	}
	return s, nil
}

// Draws passes each draw of the snapshot to each, in a buffer that it reuses.
// The draws are sound only if it returns nil.
func (s *Snapshot) Draws(chains, width int, each func(chain int, row []float64)) error {
	if s.drawsLen == 0 {
		return nil
	}
	f, err := os.Open(filepath.Join(s.dir, drawsFile))
	if err != nil {
		return err
	}
	defer f.Close()
	sum := crc32.NewIEEE()
	in := bufio.NewReaderSize(io.TeeReader(io.LimitReader(f, s.drawsLen), sum), 1<<16)
	left, buf, row := s.drawsLen, make([]byte, max(headerSize, 8*width)), make([]float64, width)
	read := func(n int) bool {
		left -= int64(n)
		_, err = io.ReadFull(in, buf[:n])
		return err == nil
	}
	if read(headerSize) && string(buf[:headerSize]) != string(header(drawsMagic)) {
		return damaged(drawsFile, "its header is wrong")
	}
	for err == nil && left > 0 && read(8) {
		chain, rows := order.Uint32(buf), order.Uint32(buf[4:])
		if chain >= uint32(chains) {
			return damaged(drawsFile, "it names a chain that does not exist")
		}
		for ; rows > 0 && read(8*width); rows-- {
			for j := range row {
				row[j] = math.Float64frombits(order.Uint64(buf[8*j:]))
			}
			each(int(chain), row)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return damaged(drawsFile, "it is cut short")
	}
	if err == nil && sum.Sum32() != s.drawsSum {
		return damaged(drawsFile, "its checksum is wrong")
	}
	return err
}
