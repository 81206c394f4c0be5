package precond

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// negligiblePivot is the share of its diagonal entry under which a pivot counts as zero.
const negligiblePivot = 1e-10

// inverter inverts small dense matrices that need no pivots off the diagonal,
// such as those whose symmetric part is semidefinite.
type inverter struct {
	n        int
	floor    float64 // pivots up to this size count as zero too
	diagonal []float64
	done     []bool
}

func newInverter(n int, floor float64) *inverter {
	return &inverter{n: n, floor: floor, diagonal: make([]float64, n), done: make([]bool, n)}
}

// invert replaces a, stored by rows, by a generalised inverse: the inverse of a
// largest regular principal submatrix, and zero elsewhere. It is Gauss-Jordan
// elimination, and commutes with diagonal scaling.
func (v *inverter) invert(a []float64) {
	n := v.n
	for i := range n {
		v.diagonal[i], v.done[i] = math.Abs(a[i*n+i]), false
	}
	for k := v.nextPivot(a); k >= 0; k = v.nextPivot(a) {
		v.done[k] = true
		row := a[k*n:][:n]
		reciprocal := 1 / row[k]
		row[k] = 1
		floats.Scale(reciprocal, row)
		for i := range n {
			if factor := a[i*n+k]; i != k && factor != 0 {
				a[i*n+k] = 0
				floats.AddScaled(a[i*n:][:n], -factor, row)
			}
		}
	}
	for k, done := range v.done {
		for i := 0; i < n && !done; i++ {
			a[i*n+k], a[k*n+i] = 0, 0
		}
	}
}

// nextPivot returns the pivot that has shrunk least, or -1 if all are negligible.
func (v *inverter) nextPivot(a []float64) int {
	best, largest := -1, negligiblePivot
	for i, d := range v.diagonal {
		if pivot := math.Abs(a[i*v.n+i]); !v.done[i] && d > 0 && pivot > v.floor && pivot > largest*d {
			best, largest = i, pivot/d
		}
	}
	return best
}

// invertBlocks inverts each of the n×n blocks in place, and returns them.
func invertBlocks(blocks []float64, n int, floor float64) []float64 {
	v := newInverter(n, floor)
	for rest := blocks; len(rest) > 0; rest = rest[n*n:] {
		v.invert(rest)
	}
	return blocks
}
