// Package dense multiplies vectors by dense matrices that are stored by rows,
// in single or double precision. Sums are always in double precision.
//
// Row i of a matrix a starts at a[i*stride]. The vectors give its shape, and the
// number of columns is a multiple of [Lanes].
package dense

import (
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/vec"
)

// Lanes divides the number of columns of every matrix.
const Lanes = 4

// Pad rounds a number of columns up to a multiple of [Lanes].
func Pad(columns int) int { return (columns + Lanes - 1) &^ (Lanes - 1) }

var vectorised = simd.Chosen() != simd.Portable

// Mul sets y = A·x.
func Mul(y, a []float64, stride int, x []float64) {
	if useKernel(len(a), stride, len(y), len(x)) {
		mul64(&y[0], &a[0], &x[0], stride, len(y), len(x))
		return
	}
	mulPortable(y, a, stride, x)
}

// Mul32 is [Mul] for a matrix in single precision.
func Mul32(y []float64, a []float32, stride int, x []float64) {
	if useKernel(len(a), stride, len(y), len(x)) {
		mul32(&y[0], &a[0], &x[0], stride, len(y), len(x))
		return
	}
	mulPortable(y, a, stride, x)
}

// AddMulT sets y += Aᵀ·x. It is fastest for a few rows, or a matrix in the cache.
func AddMulT(y, a []float64, stride int, x []float64) {
	if useKernel(len(a), stride, len(x), len(y)) {
		addMulT64(&y[0], &a[0], &x[0], stride, len(x), len(y))
		return
	}
	addMulTPortable(y, a, stride, x)
}

// AddMulT32 is [AddMulT] for a matrix in single precision.
func AddMulT32(y []float64, a []float32, stride int, x []float64) {
	if useKernel(len(a), stride, len(x), len(y)) {
		addMulT32(&y[0], &a[0], &x[0], stride, len(x), len(y))
		return
	}
	addMulTPortable(y, a, stride, x)
}

// AddScaled32 sets row += factor·x.
func AddScaled32(row []float32, factor float64, x []float64) {
	if useKernel(len(row), 0, 1, len(x)) {
		addScaled32(&row[0], factor, &x[0], len(x))
		return
	}
	for j, v := range x {
		row[j] = float32(float64(row[j]) + factor*v)
	}
}

// useKernel checks the shape, since the kernels check no bounds, and reports whether to call one.
func useKernel(entries, stride, rows, columns int) bool {
	if rows == 0 || columns == 0 {
		return false
	}
	if columns%Lanes != 0 || stride < 0 || (rows-1)*stride+columns > entries {
		panic("dense: the matrix does not fit the vectors")
	}
	return vectorised
}

func mulPortable[T vec.Float](y []float64, a []T, stride int, x []float64) {
	if len(x) == 0 {
		clear(y)
		return
	}
	for i := range y {
		row := a[i*stride:][:len(x)]
		var even, odd float64
		for j := 1; j < len(x); j += 2 {
			even += float64(row[j-1]) * x[j-1]
			odd += float64(row[j]) * x[j]
		}
		y[i] = even + odd
	}
}

func addMulTPortable[T vec.Float](y []float64, a []T, stride int, x []float64) {
	if len(y) == 0 {
		return
	}
	for i, factor := range x {
		for j, entry := range a[i*stride:][:len(y)] {
			y[j] += factor * float64(entry)
		}
	}
}
