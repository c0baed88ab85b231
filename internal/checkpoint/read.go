package checkpoint

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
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
const Version = 2

const (
	stateFile, stateMagic = "nurs.state", "NURSSTAT"
	drawsFile, drawsMagic = "nurs.draws", "NURSDRAW"
	lockFile              = "nurs.lock"

	drawsVersion = 1 // The file of draws is as it was in version 1.
	maxState     = 1<<31 - 1
	headerSize   = 12 // magic and version
)

var (
	// Err is the cause of every error that Wrap returns.
	Err = errors.New("nurs: checkpoint")

	errNone   = errors.New("there is no checkpoint")
	errLocked = errors.New("it is in use by another run")
	errMisfit = errors.New("the parts do not fit together")

	order = binary.LittleEndian
)

// Wrap marks err, if it is not nil, as being about the checkpoint in dir.
func Wrap(dir string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w %s: %w", Err, dir, err)
}

// Work is the stages' private memory. Version 0 means that there is none.
type Work struct {
	Version uint32
	Data    []byte
}

// extent is the part of the file of draws that belongs to a state. Whatever
// lies before it has been replaced.
type extent struct {
	from, to int64
	sum      uint32
}

// Snapshot is one save.
type Snapshot struct {
	Record *Record
	Work   Work

	disk
	dir   string
	sum   string // the state's checksum
	draws extent
}

func header(magic string, version uint32) []byte { return order.AppendUint32([]byte(magic), version) }

func damaged(file, how string) error { return fmt.Errorf("%s is damaged: %s", file, how) }

// Read returns the snapshot in dir, of whatever version. It changes nothing, and
// is safe while a run is writing there.
func Read(dir string) (*Snapshot, error) { return realDisk().read(dir) }

func (d disk) read(dir string) (*Snapshot, error) {
	// Draws are only ever written after a state, so look for them first.
	_, noDraws := os.Stat(filepath.Join(dir, drawsFile))
	var data []byte
	err := persist(func() (err error) {
		data, err = d.readState(dir)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist) && noDraws == nil:
		return nil, damaged(stateFile, "it is missing, though there are draws")
	case errors.Is(err, fs.ErrNotExist):
		return nil, errNone
	case err != nil:
		return nil, err
	}
	body := data[:len(data)-4]
	s := &Snapshot{disk: d, dir: dir, sum: string(data[len(body):]), draws: extent{0, int64(order.Uint64(body[headerSize:])), order.Uint32(body[headerSize+8:])}}
	switch v, rest := order.Uint32(body[len(stateMagic):]), body[headerSize+12:]; v {
	case 1:
		s.Record, err = migrate1(rest)
	case Version:
		err = s.parse(rest)
	default:
		return nil, fmt.Errorf("it has format version %d, and this release reads versions 1 to %d", v, Version)
	}
	if err == nil && (s.draws.from < 0 || s.draws.to < s.draws.from || !s.Record.valid()) {
		err = errMisfit
	}
	if err != nil {
		return nil, damaged(stateFile, err.Error())
	}
	return s, nil
}

// readState returns the state, once its checksum has passed. Until then it holds
// little of it in memory, since the file may be anything.
func (d disk) readState(dir string) ([]byte, error) {
	f, err := d.open(filepath.Join(dir, stateFile), os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	size, magic := info.Size(), make([]byte, len(stateMagic))
	if size > maxState {
		return nil, damaged(stateFile, "it is larger than any state")
	}
	if _, err := f.ReadAt(magic, 0); err != nil && err != io.EOF {
		return nil, err
	} else if size < headerSize+16 || string(magic) != stateMagic {
		return nil, damaged(stateFile, "its header is wrong or cut short")
	}
	// The checksum of anything that ends in its own checksum is this constant.
	const whole = 0x2144df1c
	sum := crc32.NewIEEE()
	if _, err := io.CopyN(sum, f, size); err != nil {
		return nil, err
	} else if sum.Sum32() != whole {
		return nil, damaged(stateFile, "its checksum is wrong")
	}
	data := make([]byte, size)
	_, err = f.ReadAt(data, 0)
	return data, err
}

// parse reads what follows the part of a state that all versions share.
func (s *Snapshot) parse(data []byte) error {
	const fixed = 8 + 4 + 4
	if len(data) < fixed || int64(order.Uint32(data[12:])) > int64(len(data)-fixed) {
		return errMisfit
	}
	end := fixed + int(order.Uint32(data[12:]))
	s.draws.from, s.Work, s.Record = int64(order.Uint64(data)), Work{order.Uint32(data[8:]), data[end:]}, new(Record)
	return json.Unmarshal(data[fixed:end], s.Record)
}

// Draws passes each draw of the snapshot to each, in a buffer that it reuses.
// The draws are sound only if it returns nil.
func (s *Snapshot) Draws(each func(chain int, row []float64)) error {
	counts := make([]int64, len(s.Record.Chains))
	if s.draws.to > s.draws.from {
		if err := s.scan(func(c int, row []float64) { counts[c]++; each(c, row) }); err != nil {
			return err
		}
	}
	for i, c := range s.Record.Chains {
		if counts[i] != c.Draws {
			return damaged(drawsFile, fmt.Sprintf("chain %d has %d draws, not %d", i, counts[i], c.Draws))
		}
	}
	return nil
}

func (s *Snapshot) scan(each func(chain int, row []float64)) (err error) {
	f := reopening{s.disk, filepath.Join(s.dir, drawsFile)}
	sum, width, left := crc32.NewIEEE(), s.Record.Model.Width(), s.draws.to-s.draws.from
	in := bufio.NewReaderSize(io.TeeReader(io.NewSectionReader(f, s.draws.from, left), sum), 1<<18)
	buf, row := make([]byte, max(headerSize, 8*width)), make([]float64, width)
	read := func(n int) bool {
		left -= int64(n)
		_, err = io.ReadFull(in, buf[:n])
		return err == nil
	}
	if read(headerSize) && string(buf[:headerSize]) != string(header(drawsMagic, drawsVersion)) {
		return damaged(drawsFile, "its header is wrong")
	}
	for err == nil && left > 0 && read(8) {
		chain, rows := order.Uint32(buf), order.Uint32(buf[4:])
		if chain >= uint32(len(s.Record.Chains)) {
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
	if err == nil && sum.Sum32() != s.draws.sum {
		return damaged(drawsFile, "its checksum is wrong")
	}
	return err
}
