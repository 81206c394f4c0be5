package block

import (
	"math"
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/simd"
	"github.com/lnks-solver/lnks/vec"
)

// Source is a matrix in compressed rows, with its blocks stored by rows.
type Source struct {
	Height, Width  int
	Start, Columns []int32
	Values         []float64
	Inverse        []float64 // optional: a block for each row
}

func (s *Source) row(i int32) (columns []int32, values []float64) {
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

// Pack copies the listed rows. If half is set and the instruction set has a
// kernel for it, float32 entries are cut to 16 bits.
func Pack[T vec.Float](s Source, list []int32, set simd.Set, half bool) *Rows[T] {
	list = s.sortedByLength(list)
	r := newRows[T](&s, set)
	kernels := kernelsFor(set, variant{s.Height, s.Width, 2})
	half = half && unsafe.Sizeof(T(0)) == 4 && kernels.mulAdd != nil
	blocks := 0
	for _, i := range list {
		blocks += int(s.Start[i+1] - s.Start[i])
	}
	if half {
		r.kernels = kernels
	}
	r.reserve(len(list), blocks, half)
	for _, i := range list {
		columns, values := s.row(i)
		r.addRow(i, columns, values)
	}
	if size := s.Height * s.Width; s.Inverse != nil {
		r.inverse = newRows[T](&s, set)
		r.inverse.reserve(len(list), len(list), false)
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

func newRows[T vec.Float](s *Source, set simd.Set) *Rows[T] {
	return &Rows[T]{
		height: s.Height, width: s.Width, sum: make([]T, s.Height),
		kernels: kernelsFor(set, variant{s.Height, s.Width, int(unsafe.Sizeof(T(0)))}),
	}
}

func (r *Rows[T]) reserve(rows, blocks int, half bool) {
	r.rows, r.columns = make([]row, 0, rows), make([]int32, 0, blocks)
	if entries := blocks*r.height*r.width + overread; half {
		r.halves, r.scales = make([]uint16, entries), make([]T, 0, rows*r.height+overread)
	} else {
		r.values = make([]T, entries)
	}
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
		if r.halves != nil {
			r.scales = append(r.scales, T(packHalves(r.halves[first+k:], values, k, height, width)))
			continue
		}
		for from, to := k*width, first+k; from < len(values); from += size {
			for _, v := range values[from:][:width] {
				r.values[to], to = T(v), to+height
			}
		}
	}
}

// packHalves stores scalar row k of some blocks at every height-th place, and
// returns its scale. The largest entry lands in [2¹⁴, 2¹⁵), near the top of the
// range. As the scale is a power of two, rounding does not depend on it.
func packHalves(dst []uint16, blocks []float64, k, height, width int) (scale float64) {
	const sign = 1 << 63
	var largest uint64
	for from := k * width; from < len(blocks); from += height * width {
		for _, v := range blocks[from:][:width] {
			largest = max(largest, math.Float64bits(v)&^sign)
		}
	}
	exponent := max(int64(largest>>52), 1023-100) // keeps the scale a normal float32
	scale = math.Float64frombits(uint64(exponent-14) << 52)
	// After this factor the exponent field of a float64 equals that of the half.
	const rebias = 0x1p-1008
	up, to := 1/scale, 0
	for from := k * width; from < len(blocks); from += height * width {
		for _, v := range blocks[from:][:width] {
			bits := math.Float64bits(v * up * rebias)
			dst[to], to = uint16(bits>>48&0x8000|(bits+1<<41)>>42&0x7fff), to+height
		}
	}
	return scale
}
