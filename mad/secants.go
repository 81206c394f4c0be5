package mad

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// truncation is the paper's: smaller singular values, relative to the largest, count as zero.
const truncation = 1e-6

// leastSquares minimises ‖r − R·γ‖ over a few partitioned columns by a truncated
// singular value decomposition, with two reductions however many there are.
//
// The right singular vectors are the eigenvectors of RᵀR. Forming that matrix
// squares the condition number, but the truncation bounds it by 1e12, and one
// step of refinement with the true residual restores the digits that are lost.
type leastSquares struct {
	comm *dist.Comm
	// independence, if positive, scales the columns to one length, and ignores each
	// whose angle with the span of the earlier ones has a smaller sine than this.
	independence float64

	sums, scales, gamma, projection []float64
}

// solve returns γ and replaces r by r − R·γ. The inner product is aᵀ·B·b, where
// weighted holds B times the columns.
func (l *leastSquares) solve(r []float64, columns, weighted [][]float64) []float64 {
	q := len(columns)
	for _, v := range []*[]float64{&l.scales, &l.gamma, &l.projection} {
		*v = slices.Grow((*v)[:0], q)[:q]
		clear(*v)
	}
	if q == 0 {
		return l.gamma
	}
	l.sums = slices.Grow(l.sums[:0], q*q+q)[:q*q+q]
	clear(l.sums)
	for i, w := range weighted {
		for j := i; j < q; j++ {
			l.sums[i*q+j] = floats.Dot(w, columns[j])
		}
		l.sums[q*q+i] = floats.Dot(w, r)
	}
	l.comm.AddFlops(len(r) * q * (q + 9))
	l.comm.Allreduce(dist.Sum, l.sums)
	inverse := l.pseudoInverse(mat.NewSymDense(q, l.sums[:q*q]))
	if inverse == nil {
		return l.gamma
	}
	correct := func(projection []float64) {
		var change mat.VecDense
		change.MulVec(inverse, mat.NewVecDense(q, projection))
		floats.Add(l.gamma, change.RawVector().Data)
		vec.Combine(r, -1, change.RawVector().Data, columns)
	}
	correct(l.sums[q*q:])
	vec.Project(l.comm, l.projection, weighted, r)
	correct(l.projection)
	return l.gamma
}

// pseudoInverse returns V·Σ⁻²·Vᵀ for the singular values that are kept, or nil.
func (l *leastSquares) pseudoInverse(gram *mat.SymDense) mat.Matrix {
	if math.IsNaN(0 * floats.Sum(l.sums)) {
		return nil
	}
	q := gram.SymmetricDim()
	floats.AddConst(1, l.scales)
	if l.independence > 0 {
		l.selectColumns(gram)
	}
	for i := range q {
		for j := i; j < q; j++ {
			gram.SetSym(i, j, l.scales[i]*gram.At(i, j)*l.scales[j])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(gram, true) {
		return nil
	}
	var v mat.Dense
	eigen.VectorsTo(&v)
	squares := eigen.RawValues()
	v.Apply(func(i, k int, entry float64) float64 {
		if squares[k] <= truncation*truncation*squares[q-1] {
			return 0
		}
		return l.scales[i] * entry / math.Sqrt(squares[k])
	}, &v)
	var inverse mat.SymDense
	inverse.SymOuterK(1, &v)
	return &inverse
}

// selectColumns sets the scales by a Cholesky factorisation that skips dependent columns.
func (l *leastSquares) selectColumns(gram *mat.SymDense) {
	q := gram.SymmetricDim()
	factor := mat.NewDense(q, q, nil)
	for j := range q {
		row, square := factor.RawRowView(j), gram.At(j, j)
		for i := range j {
			if l.scales[i] > 0 {
				row[i] = (gram.At(i, j) - floats.Dot(row[:i], factor.RawRowView(i)[:i])) / factor.At(i, i)
			}
		}
		l.scales[j] = 0
		if rest := square - floats.Dot(row, row); rest > l.independence*l.independence*square && square > 0 {
			row[j], l.scales[j] = math.Sqrt(rest), 1/math.Sqrt(square)
		}
	}
}
