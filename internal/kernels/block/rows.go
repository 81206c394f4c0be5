// Package block holds the kernels of sparse matrices of small dense blocks.
// Common shapes have AVX2 kernels, and every shape has a portable one. The
// program in ../generate/block writes the former.
package block

import (
	"unsafe"

	"github.com/lnks-solver/lnks/vec"
)

// Rows is some rows of a matrix, with the blocks stored by columns.
type Rows[T vec.Float] struct {
	height, width   int
	outputs, inputs int // the least lengths of the vectors
	rows            []row
	columns         []int32 // the first number in x of each block
	values          []T
	singles         []float32 // in place of float64 values
	halves          []uint16  // in place of float32 values: IEEE binary16, to be multiplied by
	scales          []T       // a power of two for each scalar row
	inverse         *Rows[T]  // D⁻¹, in the same order
	kernels         rowKernels
	weights         [3]T
	sum             []T
}

// row is where a row's result goes, in numbers, and how many blocks it has.
type row struct{ offset, blocks int32 }

// variant names the kernels for a block shape and the bytes in a number of the
// matrix and of a vector.
type variant struct{ height, width, entry, number int }

type (
	rowKernel  func(rows *int32, count int, columns *int32, values, scales, inverse, dst, x, b, weights *byte)
	rowKernels struct{ mulAdd, sweep rowKernel }
)

// MulAdd sets dst = b + scale·A·x on these rows. A nil b stands for zero.
func (r *Rows[T]) MulAdd(dst, b []T, scale T, x []T) {
	if r.kernels.mulAdd == nil {
		r.mulAddPortable(dst, b, scale, x)
		return
	}
	r.weights[0] = scale
	r.run(r.kernels.mulAdd, nil, dst, x[:r.inputs], b)
}

// Sweep sets next = p·x + q·next + w·D⁻¹(b − A·x) on these rows. If q is zero,
// next is not read.
func (r *Rows[T]) Sweep(next, x, b []T, p, q, w T) {
	if r.kernels.sweep == nil {
		r.sweepPortable(next, x, b, p, q, w)
		return
	}
	r.weights = [3]T{p, q, w}
	r.run(r.kernels.sweep, r.inverse.values, next, x[:max(r.inputs, r.outputs)], b[:r.outputs])
}

// ApplyInverse sets dst = w·D⁻¹b on these rows.
func (r *Rows[T]) ApplyInverse(dst []T, w T, b []T) { r.inverse.MulAdd(dst, nil, w, b) }

// run calls a kernel. The slicing here and in its callers checks the bounds for it.
func (r *Rows[T]) run(kernel rowKernel, inverse, dst, x, b []T) {
	if len(r.rows) == 0 {
		return
	}
	if b != nil {
		b = b[:r.outputs]
	}
	values := address(r.values)
	if r.halves != nil {
		values = address(r.halves)
	} else if r.singles != nil {
		values = address(r.singles)
	}
	kernel(&r.rows[0].offset, len(r.rows), unsafe.SliceData(r.columns), values, address(r.scales),
		address(inverse), address(dst[:r.outputs]), address(x), address(b), address(r.weights[:]))
}

func address[T vec.Float | uint16](s []T) *byte {
	return (*byte)(unsafe.Pointer(unsafe.SliceData(s)))
}
