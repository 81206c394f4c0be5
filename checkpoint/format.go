package checkpoint

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/lnks-solver/lnks/opt"
)

// A file holds, with all numbers little-endian,
//
//	prefix    the magic text, and the version in 4 bytes
//	chunks    entries of 16 bytes (key, value), and perhaps zeros after them
//	manifest  JSON, which lists the chunks with their checksums
//	suffix    the manifest's length and checksum, in 4 bytes each
const (
	magic       = "LNKS checkpoint\n"
	version     = 1
	prefixBytes = len(magic) + 4
	suffixBytes = 8
	entryBytes  = 16
	// chunkEntries bounds what a rank must read at once.
	chunkEntries = 1 << 13
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

type manifest struct {
	Fingerprint uint64 `json:"fingerprint"`
	Description string `json:"description"`
	Counts      counts `json:"counts"`
	// Memory holds the bits of each number, since JSON has no infinity.
	Memory map[string]uint64 `json:"memory"`
	Chunks []chunk           `json:"chunks"` // in the order of the file
}

// counts is [opt.Counts] under names that never change.
type counts struct {
	Iterations       int `json:"iterations"`
	KrylovIterations int `json:"krylov_iterations"`
	StateSolves      int `json:"state_solves"`
	LinearisedSolves int `json:"linearised_solves"`
	AdjointSolves    int `json:"adjoint_solves"`
}

type chunk struct {
	Vector   int    `json:"vector"` // its place in vectorsOf
	Entries  int    `json:"entries"`
	Bytes    int    `json:"bytes"`
	Checksum uint32 `json:"crc32c"`
}

type entry struct {
	key   int64
	value float64
}

func (e entry) appendTo(data []byte) []byte {
	return order.AppendUint64(order.AppendUint64(data, uint64(e.key)), math.Float64bits(e.value))
}

func decodeEntry(data []byte) entry {
	return entry{int64(order.Uint64(data)), math.Float64frombits(order.Uint64(data[8:]))}
}

func newManifest(f File, it *opt.Iterate, chunks []chunk) manifest {
	m := manifest{f.Fingerprint, f.Description, counts(it.Counts), map[string]uint64{}, chunks}
	for name, value := range it.Memory {
		m.Memory[name] = math.Float64bits(value)
	}
	return m
}

// scalars returns an iterate without its vectors.
func (m manifest) scalars() *opt.Iterate {
	it := &opt.Iterate{Counts: opt.Counts(m.Counts), Memory: map[string]float64{}}
	for name, bits := range m.Memory {
		it.Memory[name] = math.Float64frombits(bits)
	}
	return it
}

func prefix() []byte { return order.AppendUint32([]byte(magic), version) }

// encode returns the manifest and the suffix.
func (m manifest) encode() ([]byte, error) {
	text, err := json.Marshal(m)
	return order.AppendUint32(order.AppendUint32(text, uint32(len(text))), checksum(text)), err
}

// readManifest checks all of a file but the contents of its chunks, and returns the manifest's text.
func readManifest(file io.ReaderAt, size int64) ([]byte, error) {
	head, tail := make([]byte, prefixBytes), make([]byte, suffixBytes)
	room := size - int64(prefixBytes+suffixBytes)
	if room < 0 {
		return nil, fmt.Errorf("is damaged: it has only %d bytes", size)
	}
	if err := errors.Join(readAt(file, head, 0), readAt(file, tail, size-suffixBytes)); err != nil {
		return nil, err
	}
	if string(head[:len(magic)]) != magic {
		return nil, errors.New("is damaged, or is another kind of file: it does not begin as a checkpoint does")
	}
	if v := order.Uint32(head[len(magic):]); v != version {
		return nil, fmt.Errorf("is damaged, or comes from a later release: it has format version %d, and this release reads up to %d", v, version)
	}
	length := int64(order.Uint32(tail))
	if length > room || length == 0 {
		return nil, errors.New("is damaged: its end is missing or changed")
	}
	text := make([]byte, length)
	if err := readAt(file, text, size-suffixBytes-length); err != nil {
		return nil, err
	}
	var m manifest
	if checksum(text) != order.Uint32(tail[4:]) || json.Unmarshal(text, &m) != nil {
		return nil, errors.New("is damaged: its table of contents fails its checksum")
	}
	if !m.fills(room - length) {
		return nil, errors.New("is damaged: its length does not match its table of contents")
	}
	return text, nil
}

// fills reports whether the chunks take exactly this many bytes.
func (m manifest) fills(bytes int64) bool {
	for _, k := range m.Chunks {
		if k.Entries < 0 || k.Bytes < 0 || k.Entries > k.Bytes/entryBytes || int64(k.Bytes) > bytes {
			return false
		}
		bytes -= int64(k.Bytes)
	}
	return bytes == 0
}

func readAt(file io.ReaderAt, data []byte, offset int64) error {
	if _, err := file.ReadAt(data, offset); err != nil {
		return fmt.Errorf("cannot be read: %w", err)
	}
	return nil
}
