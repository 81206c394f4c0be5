package nozzle

import "math"

// band is a matrix with half diagonals on each side of the main one, and then its
// LU factors with partial pivoting, which widens the upper band to 2·half.
// (Gonum factorises only symmetric bands.)
type band struct {
	n, half int
	data    []float64
	pivots  []int
}

func newBand(n, half int) *band {
	return &band{n: n, half: half, data: make([]float64, n*(3*half+1)), pivots: make([]int, n)}
}

func (b *band) at(i, j int) *float64 { return &b.data[3*b.half*i+b.half+j] }

// row returns the entries of row i from column k to the last that row k of U has.
func (b *band) row(i, k int) []float64 {
	return b.data[3*b.half*i+b.half:][k:min(k+2*b.half+1, b.n)]
}

// below returns the end of the rows that column k reaches.
func (b *band) below(k int) int { return min(k+b.half+1, b.n) }

func (b *band) factorise() (regular bool) {
	for k := range b.n {
		pivot := k
		for i := k + 1; i < b.below(k); i++ {
			if math.Abs(*b.at(i, k)) > math.Abs(*b.at(pivot, k)) {
				pivot = i
			}
		}
		b.pivots[k] = pivot
		top, other := b.row(k, k), b.row(pivot, k)
		for j := range top {
			top[j], other[j] = other[j], top[j]
		}
		if !(math.Abs(top[0]) > 0) {
			return false
		}
		for i := k + 1; i < b.below(k); i++ {
			row := b.row(i, k)
			row[0] /= top[0]
			for j := 1; j < len(top); j++ {
				row[j] -= row[0] * top[j]
			}
		}
	}
	return true
}

// solve overwrites x with A⁻¹x.
func (b *band) solve(x []float64) {
	for k, pivot := range b.pivots {
		x[k], x[pivot] = x[pivot], x[k]
		for i := k + 1; i < b.below(k); i++ {
			x[i] -= *b.at(i, k) * x[k]
		}
	}
	for k := b.n - 1; k >= 0; k-- {
		row, sum := b.row(k, k), x[k]
		for j := len(row) - 1; j > 0; j-- {
			sum -= row[j] * x[k+j]
		}
		x[k] = sum / row[0]
	}
}

// solveT overwrites x with A⁻ᵀx.
func (b *band) solveT(x []float64) {
	for k := range b.n {
		row := b.row(k, k)
		x[k] /= row[0]
		for j := 1; j < len(row); j++ {
			x[k+j] -= row[j] * x[k]
		}
	}
	for k := b.n - 1; k >= 0; k-- {
		for i := k + 1; i < b.below(k); i++ {
			x[k] -= *b.at(i, k) * x[i]
		}
		x[k], x[b.pivots[k]] = x[b.pivots[k]], x[k]
	}
}
