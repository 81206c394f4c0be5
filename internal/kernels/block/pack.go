package block

import (
	"math"
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/vec"
)

// Source is a matrix in compressed rows, with its blocks stored by rows.
type Source struct {
	Height, Width  int
	Start, Columns []int32
	Values         []float64
	Inverse        []float64 // optional: a block for each row
}

// Row returns the columns and the blocks of a row.
func (s *Source) Row(i int32) (columns []int32, values []float64) {
	first, end, size := int(s.Start[i]), int(s.Start[i+1]), s.Height*s.Width
	return s.Columns[first:end], s.Values[first*size : end*size]
}

const (
	// overread is the number of entries that a kernel may load past the last.
	overread = 8
	// window is the number of consecutive rows that are sorted by length, so that
	// the processor predicts where each ends while vectors stay in its nearest cache.
	window = 512
)

// Options says how to pack.
type Options struct {
	Set simd.Set
	// Half stores entries in half as many bits, if the set has a kernel for that.
	Half bool
	// Ordered works through the rows in the order of their list. Then dst may be
	// x in a product, which makes it a triangular solve.
	Ordered bool
}

// Pack copies the listed rows.
func Pack[T vec.Float](s Source, list []int32, how Options) *Rows[T] {
	if !how.Ordered {
		list = s.sortedByLength(list)
	}
	blocks := 0
	for _, i := range list {
		blocks += int(s.Start[i+1] - s.Start[i])
	}
	r := newRows[T](&s, len(list), blocks, how)
	for _, i := range list {
		columns, values := s.Row(i)
		r.addRow(i, columns, values)
	}
	if size := s.Height * s.Width; s.Inverse != nil {
		r.inverse = newRows[T](&s, len(list), len(list), Options{Set: how.Set})
		for k, i := range list {
			r.inverse.addRow(i, list[k:k+1], s.Inverse[int(i)*size:][:size])
		}
	}
	return r
}

func (s *Source) sortedByLength(list []int32) []int32 {
	sorted, keys := make([]int32, 0, len(list)), make([]int64, 0, window)
	for part := range slices.Chunk(list, window) {
		keys = keys[:0]
		for _, i := range part {
			keys = append(keys, int64(s.Start[i+1]-s.Start[i])<<32|int64(i))
		}
		slices.Sort(keys)
		for _, key := range keys {
			sorted = append(sorted, int32(key))
		}
	}
	return sorted
}

func newRows[T vec.Float](s *Source, rows, blocks int, how Options) *Rows[T] {
	r := &Rows[T]{
		height: s.Height, width: s.Width, sum: make([]T, s.Height),
		rows: make([]row, 0, rows), columns: make([]int32, 0, blocks),
	}
	bytes, entries := int(unsafe.Sizeof(T(0))), blocks*s.Height*s.Width+overread
	r.kernels = kernelsFor(how.Set, variant{s.Height, s.Width, bytes / 2, bytes})
	switch {
	case !how.Half || r.kernels.mulAdd == nil:
		r.kernels = kernelsFor(how.Set, variant{s.Height, s.Width, bytes, bytes})
		r.values = make([]T, entries)
	case bytes == 8:
		r.singles = make([]float32, entries)
	default:
		r.halves, r.scales = make([]uint16, entries), make([]T, 0, rows*s.Height+overread)
	}
	return r
}

func (r *Rows[T]) addRow(i int32, columns []int32, values []float64) {
	height, width := r.height, r.width
	size := height * width
	first := len(r.columns) * size
	r.rows = append(r.rows, row{i * int32(height), int32(len(columns))})
	r.outputs = max(r.outputs, int(i+1)*height)
	for _, j := range columns {
		r.columns = append(r.columns, j*int32(width))
		r.inputs = max(r.inputs, int(j+1)*width)
	}
	for k := range height {
		switch {
		case r.halves != nil:
			r.scales = append(r.scales, T(packHalves(r.halves[first+k:], values, k, height, width)))
		case r.singles != nil:
			packFloats(r.singles[first+k:], values, k, height, width)
		default:
			packFloats(r.values[first+k:], values, k, height, width)
		}
	}
}

// packFloats stores scalar row k of some blocks at every height-th place.
func packFloats[T vec.Float](dst []T, blocks []float64, k, height, width int) {
	for from, to := k*width, 0; from < len(blocks); from += height * width {
		for _, v := range blocks[from:][:width] {
			dst[to], to = T(v), to+height
		}
	}
}

// packHalves is packFloats for 16 bits, and returns the scale of the row. The
// largest entry lands in [2¹⁴, 2¹⁵), near the top of the range, and those below
// the range become zero. As the scale is a power of two, rounding does not depend on it.
func packHalves(dst []uint16, blocks []float64, k, height, width int) (scale float64) {
	const dropped, leastNormal = 52 - 10, 1 << 10
	entries := unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(blocks))), len(blocks))
	var largest int64
	for from := k * width; from < len(entries); from += height * width {
		for _, bits := range entries[from:][:width] {
			largest = max(largest, bits&math.MaxInt64)
		}
	}
	exponent := max(largest>>52, 1023-100) - 14 // the floor keeps the scale a normal float32
	bias := (exponent-15)<<52 - 1<<(dropped-1)  // also rounds
	for from, to := k*width, 0; from < len(entries); from += height * width {
		for _, bits := range entries[from:][:width] {
			half := (bits&math.MaxInt64 - bias) >> dropped
			half &= (leastNormal - 1 - half) >> 63
			dst[to], to = uint16(half|bits>>48&0x8000), to+height
		}
	}
	return math.Float64frombits(uint64(exponent) << 52)
}
