package lnks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// border solves the design's equations together with a few columns U = [Y C]: the low-rank
// part of the reduced Hessian, and the reduced gradients of the constraints in force,
//
//	⎡B₀ + Y·Yᵀ  C⎤ ⎡p⎤   ⎡g⎤
//	⎣Cᵀ        −δ⎦ ⎣μ⎦ = ⎣r⎦.
//
// With X for the inverse of B₀ on the free variables, p = X·(g − U·t) and
// (diag(I, δ) + UᵀXU)·t = UᵀXg − (0, r). The small matrix is on every rank.
type border struct {
	comm                *dist.Comm
	outliers, gradients [][]float64 // Y and C

	columns, images [][]float64 // U and X·U
	inverse         *mat.Dense
	slack           []float64 // δ
	right, weights  []float64 // the last is t
}

// A constraint is out of reach if the free variables leave this share of CᵀXC. Its δ is then
// another share, so that the system has a solution, whose large multiplier releases some bounds.
const outOfReach, slackShare = 1e-6, 1e-3

// factor takes in X, the same without bounds, and the constraints that are in force.
func (b *border) factor(free, unbounded krylov.Func, inForce []bool) {
	b.columns = slices.Concat(b.outliers, b.gradients)
	n, k := len(b.columns), len(b.outliers)
	if n == 0 {
		return
	}
	for len(b.images) < n {
		b.images = append(b.images, make([]float64, len(b.columns[0])))
	}
	b.slack, b.right, b.weights = make([]float64, n-k), make([]float64, n), make([]float64, n)
	small, scales := make([]float64, n*n), make([]float64, n)
	for j, column := range b.columns {
		row, whole := small[j*n:][:n], 0.0
		if j >= k {
			unbounded(b.images[j], column)
			whole = vec.Dot(b.comm, b.images[j], column)
		}
		free(b.images[j], column)
		vec.Project(b.comm, row, b.columns, b.images[j])
		switch {
		case j < k:
			row[j]++
		case !inForce[j-k]:
			continue
		case row[j] < outOfReach*whole:
			b.slack[j-k] = slackShare * whole
			row[j] += b.slack[j-k]
		}
		if row[j] > 0 {
			scales[j] = 1 / math.Sqrt(row[j])
		}
	}
	b.inverse = pseudoInverse(small, scales)
}

// pseudoInverse returns that of a symmetric semidefinite matrix, which some scales give a unit
// diagonal. A scale of zero drops a row. Constraints that depend on each other share their multiplier.
func pseudoInverse(entries, scales []float64) *mat.Dense {
	const dependent = 1e-7 // a preconditioner may work in single precision
	n := len(scales)
	for i := range entries {
		entries[i] *= scales[i/n] * scales[i%n]
	}
	inverse := mat.NewDense(n, n, nil)
	var eigen mat.EigenSym
	if !work.Finite(floats.Sum(entries)) || !eigen.Factorize(mat.NewSymDense(n, entries), true) {
		return inverse
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for j, value := range eigen.Values(nil) {
		if value > dependent {
			v := mat.Col(nil, j, &vectors)
			floats.Mul(v, scales)
			inverse.RankOne(inverse, 1/value, mat.NewVecDense(n, v), mat.NewVecDense(n, v))
		}
	}
	return inverse
}

// correct turns X·g into p. It replaces r, if that is not nil, by μ.
func (b *border) correct(p, r []float64) {
	if len(b.columns) == 0 {
		return
	}
	vec.Project(b.comm, b.right, b.columns, p)
	if r != nil {
		floats.Sub(b.right[len(b.outliers):], r)
	}
	b.subtract(p)
	copy(r, b.weights[len(b.outliers):])
}

// project takes from a step what changes the constraints in force.
func (b *border) project(p []float64) {
	if len(b.gradients) > 0 {
		vec.Project(b.comm, b.right, b.columns, p)
		clear(b.right[:len(b.outliers)])
		b.subtract(p)
	}
}

func (b *border) subtract(p []float64) {
	for i := range b.weights {
		b.weights[i] = floats.Dot(b.inverse.RawRowView(i), b.right)
	}
	vec.Combine(p, -1, b.weights, b.images[:len(b.columns)])
	b.comm.AddFlops(2 * len(p) * len(b.columns))
}
