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

	drawsVersion = 1         // The file of draws is as it was in version 1.
	maxState     = 1<<31 - 1 // the most bytes that a slice holds on every platform
	readBuffer   = 1 << 18   // bytes; each read opens the file again, so they should be few
)

// The sizes, in bytes, of the parts of the files.
const (
	size32, size64 = 4, 8
	sumSize        = size32 // a CRC-32
	// Each file starts with its magic and its version.
	headerSize = len(stateMagic) + size32
	// In every version a state goes on with the end of its draws and their checksum.
	sharedSize = headerSize + size64 + sumSize
	// Version 2 adds the start of the draws, the working state's version and the record's length.
	version2Size = size64 + size32 + size32
	// In the file of draws, each block of rows starts with its chain and their number.
	blockHeaderSize = size32 + size32
)

// fields reads numbers one after another from bytes that are known to hold them.
type fields []byte

func (f *fields) uint32() uint32 {
	v := order.Uint32(*f)
	*f = (*f)[size32:]
	return v
}

func (f *fields) int64() int64 {
	v := order.Uint64(*f)
	*f = (*f)[size64:]
	return int64(v)
}

var (
	// Err is the cause of every error that Wrap returns.
	Err = errors.New("nurs: checkpoint")

	errNone         = errors.New("there is no checkpoint")
	errLocked       = errors.New("it is in use by another run")
	errInconsistent = errors.New("the parts do not fit together")

	order = binary.LittleEndian
)

// Wrap marks err, if it is not nil, as being about the checkpoint in dir.
func Wrap(dir string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w %s: %w", Err, dir, err)
}

// Work is the run's private working state. Version 0 means that there is none.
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
	body := data[:len(data)-sumSize]
	s := &Snapshot{disk: d, dir: dir, sum: string(data[len(body):])}
	rest := fields(body[len(stateMagic):])
	version := rest.uint32()
	s.draws.to = rest.int64()
	s.draws.sum = rest.uint32()
	switch version {
	case 1:
		s.Record, err = migrate1(rest)
	case Version:
		err = s.parse(rest)
	default:
		return nil, fmt.Errorf("it has format version %d, and this release reads versions 1 to %d", version, Version)
	}
	if err == nil && (s.draws.from < 0 || s.draws.to < s.draws.from || !s.Record.valid()) {
		err = errInconsistent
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
	size := info.Size()
	if size > maxState {
		return nil, damaged(stateFile, "it is larger than any state")
	}
	magic := make([]byte, len(stateMagic))
	if _, err := f.ReadAt(magic, 0); err != nil && err != io.EOF {
		return nil, err
	}
	if size < int64(sharedSize+sumSize) || string(magic) != stateMagic {
		return nil, damaged(stateFile, "its header is wrong or cut short")
	}
	// The checksum of anything that ends in its own checksum is this constant.
	const whole = 0x2144df1c
	sum := crc32.NewIEEE()
	if _, err := io.CopyN(sum, f, size); err != nil {
		return nil, err
	}
	if sum.Sum32() != whole {
		return nil, damaged(stateFile, "its checksum is wrong")
	}
	data := make([]byte, size)
	_, err = f.ReadAt(data, 0)
	return data, err
}

// parse reads what follows the part of a state that all versions share.
func (s *Snapshot) parse(data fields) error {
	if len(data) < version2Size {
		return errInconsistent
	}
	s.draws.from = data.int64()
	s.Work.Version = data.uint32()
	recordSize := int64(data.uint32())
	if recordSize > int64(len(data)) {
		return errInconsistent
	}
	s.Work.Data = data[recordSize:]
	s.Record = new(Record)
	return json.Unmarshal(data[:recordSize], s.Record)
}

// Draws passes each draw of the snapshot to each, in a buffer that it reuses.
// The draws are sound only if it returns nil.
func (s *Snapshot) Draws(each func(chain int, row []float64)) error {
	counts := make([]int64, len(s.Record.Chains))
	if s.draws.to > s.draws.from {
		err := s.scan(func(chain int, row []float64) {
			counts[chain]++
			each(chain, row)
		})
		if err != nil {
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

// scan reads the snapshot's part of the file of draws, and verifies its checksum.
func (s *Snapshot) scan(each func(chain int, row []float64)) (err error) {
	f := reopening{s.disk, filepath.Join(s.dir, drawsFile)}
	sum := crc32.NewIEEE()
	width := s.Record.Model.Width()
	left := s.draws.to - s.draws.from
	in := bufio.NewReaderSize(io.TeeReader(io.NewSectionReader(f, s.draws.from, left), sum), readBuffer)
	buf := make([]byte, max(headerSize, size64*width))
	row := make([]float64, width)
	read := func(n int) bool {
		left -= int64(n)
		_, err = io.ReadFull(in, buf[:n])
		return err == nil
	}
	if read(headerSize) && string(buf[:headerSize]) != string(header(drawsMagic, drawsVersion)) {
		return damaged(drawsFile, "its header is wrong")
	}
	for err == nil && left > 0 && read(blockHeaderSize) {
		chain, rows := order.Uint32(buf), order.Uint32(buf[size32:])
		if chain >= uint32(len(s.Record.Chains)) {
			return damaged(drawsFile, "it names a chain that does not exist")
		}
		for ; rows > 0 && read(size64*width); rows-- {
			for j := range row {
				row[j] = math.Float64frombits(order.Uint64(buf[size64*j:]))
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
