package precond

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/block"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/sparse"
)

// BlockJacobi approximates the inverse of each rank's diagonal part of a matrix
// by its block ILU(0) factors (I + L)·D·(I + U). It is a krylov.Operator that
// needs no communication, and weakens as ranks are added or the mesh is refined.
// For a symmetric positive definite matrix it is symmetric positive definite.
type BlockJacobi struct {
	comm         *dist.Comm
	lower, upper *block.Rows[float64]
	work         []float64
	shift        float64
	flops        int
}

const (
	// collapsedPivot is the share of its first value under which a pivot spoils the factors.
	collapsedPivot = 1e-2
	// The diagonal is enlarged by firstShift, then by twice that, up to lastShift.
	firstShift, lastShift = 1.0 / 64, 1 << 20
)

// NewBlockJacobi factors this rank's part of a square matrix, which it does not
// keep. If a pivot collapses or changes sign, it starts again with a larger
// diagonal (Manteuffel, 1980). Rows that are empty or zero are not unknowns.
func NewBlockJacobi(a *sparse.Matrix) *BlockJacobi {
	f := newFactors(a)
	shift := 0.0
	for !f.factor(a, shift) && shift < lastShift {
		shift = max(firstShift, 2*shift)
	}
	rows := make([]int32, a.Rows().Local())
	for i := range rows {
		rows[i] = int32(i)
	}
	// Rounding the entries keeps the map linear and symmetric, and halves its traffic.
	how := block.Options{Set: simd.Chosen(), Half: true, Ordered: true}
	j := &BlockJacobi{
		comm: a.Comm(), work: make([]float64, len(rows)*f.n), shift: shift,
		flops: 2 * (len(f.lower.Values) + len(f.upper.Values) + len(f.lower.Inverse)),
	}
	j.lower = block.Pack[float64](f.lower, rows, how)
	slices.Reverse(rows)
	f.normaliseUpper()
	j.upper = block.Pack[float64](f.upper, rows, how)
	return j
}

// Shift returns the share by which this rank had to enlarge the diagonal.
func (j *BlockJacobi) Shift() float64 { return j.shift }

// Apply sets dst ≈ A⁻¹b.
func (j *BlockJacobi) Apply(dst, b []float64) {
	j.lower.MulAdd(j.work, b, -1, j.work)
	j.lower.ApplyInverse(dst, 1, j.work)
	j.upper.MulAdd(dst, dst, -1, dst)
	j.comm.AddFlops(j.flops)
}

// factors holds L, D⁻¹ (as lower.Inverse) and D·U, in blocks of order n.
type factors struct {
	n            int
	lower, upper block.Source
	target       [][]float64 // the current row's block in each column, or nil
	scratch      []float64
}

func newFactors(a *sparse.Matrix) *factors {
	rows, n := a.Rows().Local(), blockSize(a)
	f := &factors{n: n, target: make([][]float64, rows), scratch: make([]float64, n*n)}
	f.lower = block.Source{Height: n, Width: n, Start: make([]int32, rows+1), Inverse: make([]float64, rows*n*n)}
	f.upper = block.Source{Height: n, Width: n, Start: make([]int32, rows+1)}
	for i := range rows {
		columns, _ := a.Row(i)
		for _, j := range columns {
			if int(j) < i {
				f.lower.Columns = append(f.lower.Columns, j)
			} else if i < int(j) && int(j) < rows {
				f.upper.Columns = append(f.upper.Columns, j)
			}
		}
		f.lower.Start[i+1], f.upper.Start[i+1] = int32(len(f.lower.Columns)), int32(len(f.upper.Columns))
	}
	f.lower.Values, f.upper.Values = make([]float64, len(f.lower.Columns)*n*n), make([]float64, len(f.upper.Columns)*n*n)
	return f
}

func (f *factors) pivot(i int32) []float64 { return f.lower.Inverse[int(i)*f.n*f.n:][:f.n*f.n] }

// factor eliminates row by row, and reports whether all pivots were sound.
func (f *factors) factor(a *sparse.Matrix, shift float64) bool {
	size, v := f.n*f.n, newInverter(f.n, 0)
	before, after := make([]float64, f.n), make([]float64, f.n)
	for i := range int32(len(f.target)) {
		pivot := f.pivot(i)
		clear(pivot)
		f.target[i] = pivot
		for _, part := range []*block.Source{&f.lower, &f.upper} {
			columns, values := part.Row(i)
			for k, j := range columns {
				f.target[j] = values[k*size:][:size]
			}
		}
		columns, values := a.Row(int(i))
		owned, _ := slices.BinarySearch(columns, int32(len(f.target)))
		for k, j := range columns[:owned] {
			copy(f.target[j], values[k*size:])
		}
		floats.Scale(1+shift, pivot)
		f.scalarPivots(before, pivot)
		f.eliminate(i)
		f.scalarPivots(after, pivot)
		for _, j := range columns[:owned] {
			f.target[j] = nil
		}
		f.target[i] = nil
		v.invert(pivot)
		for k, first := range before {
			if first != 0 && !(after[k]/first > collapsedPivot) {
				return false
			}
		}
	}
	return true
}

// eliminate subtracts the earlier rows from row i, within its pattern.
func (f *factors) eliminate(i int32) {
	n, size := f.n, f.n*f.n
	earlier, _ := f.lower.Row(i)
	for _, k := range earlier {
		multiplier := f.target[k]
		clear(f.scratch)
		block.AddProduct(f.scratch, multiplier, f.pivot(k), n, n, n)
		for e, v := range f.scratch {
			multiplier[e], f.scratch[e] = v, -v
		}
		columns, values := f.upper.Row(k)
		for l, j := range columns {
			if sum := f.target[j]; sum != nil {
				block.AddProduct(sum, f.scratch, values[l*size:], n, n, n)
			}
		}
	}
}

// scalarPivots sets dst to the pivots of Gaussian elimination within a block.
func (f *factors) scalarPivots(dst, entries []float64) {
	n, a := f.n, f.scratch
	copy(a, entries)
	for k := range n {
		dst[k] = a[k*n+k]
		for i := k + 1; i < n && dst[k] != 0; i++ {
			floats.AddScaled(a[i*n:][:n], -a[i*n+k]/dst[k], a[k*n:][:n])
		}
	}
}

// normaliseUpper turns D·U into U.
func (f *factors) normaliseUpper() {
	for i := range int32(len(f.target)) {
		_, values := f.upper.Row(i)
		for entries := range slices.Chunk(values, f.n*f.n) {
			copy(f.scratch, entries)
			clear(entries)
			block.AddProduct(entries, f.pivot(i), f.scratch, f.n, f.n, f.n)
		}
	}
}
