// Package block holds the kernels of sparse matrices of small dense blocks.
package block

import (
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

// Rows is some rows of a matrix, with the blocks stored by columns.
type Rows[T vec.Float] struct {
	height, width int
	rows          []row
	columns       []int32 // the first number in x of each block
	values        []T
	inverse       []T
	sum           []T
}

// row is where a row's result goes, in numbers, and how many blocks it has.
type row struct{ offset, blocks int32 }

// Pack copies the listed rows.
func Pack[T vec.Float](s Source, list []int32, _ simd.Set, _ bool) *Rows[T] {
	r := &Rows[T]{height: s.Height, width: s.Width, sum: make([]T, s.Height)}
	size := s.Height * s.Width
	blocks := 0
	for _, i := range list {
		blocks += int(s.Start[i+1] - s.Start[i])
	}
	r.values = make([]T, 0, blocks*size)
	add := func(to []T, block []float64) []T {
		for c := range s.Width {
			for k := range s.Height {
				to = append(to, T(block[k*s.Width+c]))
			}
		}
		return to
	}
	for _, i := range list {
		r.rows = append(r.rows, row{i * int32(s.Height), s.Start[i+1] - s.Start[i]})
		for k := int(s.Start[i]); k < int(s.Start[i+1]); k++ {
			r.columns = append(r.columns, s.Columns[k]*int32(s.Width))
			r.values = add(r.values, s.Values[k*size:])
		}
		if s.Inverse != nil {
			r.inverse = add(r.inverse, s.Inverse[int(i)*size:])
		}
	}
	return r
}

// MulAdd sets dst = b + scale·A·x on these rows. A nil b stands for zero.
func (r *Rows[T]) MulAdd(dst, b []T, scale T, x []T) { r.mulAddPortable(dst, b, scale, x) }

// Sweep sets next = p·x + q·next + w·D⁻¹(b − A·x) on these rows.
func (r *Rows[T]) Sweep(next, x, b []T, p, q, w T) { r.sweepPortable(next, x, b, p, q, w) }

// ApplyInverse sets dst = w·D⁻¹b on these rows.
func (r *Rows[T]) ApplyInverse(dst []T, w T, b []T) { r.applyInversePortable(dst, w, b) }

// RowProduct returns the kernel for blocks of these sizes.
func RowProduct(height, inner, width int) func(sums []float64, offset []int32, left []float64, columns []int32, right []float64) {
	return func(sums []float64, offset []int32, left []float64, columns []int32, right []float64) {
		rowProductPortable(height, inner, width, sums, offset, left, columns, right)
	}
}
