package flecs

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// projections is the subproblem seen from the columns of Zᵖ, with A·Zᵖ = Q·R
// for an orthonormal Q. Every rank holds the same.
type projections struct {
	gram, hessian *mat.SymDense // ZᵖᵀMZᵖ and ZᵖᵀWZᵖ
	jacobian      *mat.Dense    // R
	gradient      []float64     // Zᵖᵀg
	dualSquares   []float64     // ‖zᵈ‖² of each column
}

// model is the subproblem in an orthonormal basis Zᵖ·T of the primal subspace,
// chosen so that the Jacobian is diagonal: A·Zᵖ·T = Q·U·diag(singular).
type model struct {
	basis, left *mat.Dense // T and U
	hessian     *mat.SymDense
	gradient    []float64
	singular    []float64 // descending
}

// newModel returns nil if the primal subspace is empty.
func newModel(p projections) *model {
	t := orthonormalBasis(p)
	if t == nil {
		return nil
	}
	size, rank := t.Dims()
	m := &model{basis: t, singular: make([]float64, rank), gradient: make([]float64, rank)}
	m.left = mat.NewDense(size, rank, nil)
	var rt, right mat.Dense
	var svd mat.SVD
	rt.Mul(p.jacobian, t)
	if mat.Norm(&rt, 1) > 0 && svd.Factorize(&rt, mat.SVDThin) {
		svd.Values(m.singular)
		clear(m.singular[svd.Rank(1e-10):])
		svd.UTo(m.left)
		svd.VTo(&right)
		m.basis = new(mat.Dense)
		m.basis.Mul(t, &right)
	}
	var w mat.Dense
	w.Product(m.basis.T(), p.hessian, m.basis)
	m.hessian = mat.NewSymDense(rank, w.RawMatrix().Data)
	multiply(m.gradient, m.basis.T(), p.gradient)
	return m
}

// orthonormalBasis returns T with Tᵀ·gram·T = I, or nil if gram vanishes. The
// columns of Z are independent, but their primal parts need not be. Directions
// whose primal part is so small that W·zᵖ is lost in the product's error are left out.
func orthonormalBasis(p projections) *mat.Dense {
	const negligible = 1e-12 // of a squared length
	n := len(p.gradient)
	scale := make([]float64, n)
	for i := range scale {
		if square := max(p.gram.At(i, i), 1e-4*p.dualSquares[i]); square > 0 {
			scale[i] = 1 / math.Sqrt(square)
		}
	}
	scaled := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			scaled.SetSym(i, j, scale[i]*scale[j]*p.gram.At(i, j))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return nil
	}
	values := eigen.RawValues()
	first := 0
	for first < n && values[first] <= negligible {
		first++
	}
	if first == n {
		return nil
	}
	vectors := eigen.RawQ()
	t := mat.NewDense(n, n-first, nil)
	t.Apply(func(i, j int, _ float64) float64 {
		return scale[i] * vectors.At(i, first+j) / math.Sqrt(values[first+j])
	}, t)
	return t
}

// minimise returns the y that minimises σ(gᵀy + ½yᵀWy) + ½μ‖diag(singular)·y + c‖²
// in the trust region: problem (3.7) of the paper for σ = 1.
func (m *model) minimise(sigma, mu float64, c []float64, radius float64) (y []float64, bounded bool) {
	n := len(m.gradient)
	h := mat.NewSymDense(n, nil)
	h.ScaleSym(sigma, m.hessian)
	floor := 1e-15 * mat.Norm(h, 1)
	g, y := make([]float64, n), make([]float64, n)
	for i, s := range m.singular {
		h.SetSym(i, i, h.At(i, i)+mu*s*s)
		g[i] = sigma*m.gradient[i] + mu*s*c[i]
		if h.At(i, i) == 0 && sigma == 0 {
			h.SetSym(i, i, 1) // the shortest of the minimisers
		}
	}
	return y, moreSorensen(y, h, g, radius, floor)
}

// value returns gᵀy + ½yᵀWy.
func (m *model) value(y []float64) float64 {
	v := mat.NewVecDense(len(y), y)
	return floats.Dot(m.gradient, y) + mat.Inner(v, m.hessian, v)/2
}

// violation returns ‖diag(singular)·y + c‖ over the entries that y can change.
func (m *model) violation(y, c []float64) float64 {
	sum := 0.0
	for i, s := range m.singular {
		if r := s*y[i] + c[i]; s > 0 {
			sum += r * r
		}
	}
	return math.Sqrt(sum)
}

// multiply sets dst = a·x.
func multiply(dst []float64, a mat.Matrix, x []float64) {
	mat.NewVecDense(len(dst), dst).MulVec(a, mat.NewVecDense(len(x), x))
}
