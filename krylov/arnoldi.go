package krylov

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// basis is an orthonormal basis that grows one vector at a time. Its methods are those of [arnoldi].
type basis interface {
	Start(c *dist.Comm, r []float64) float64
	Last() []float64
	Next() []float64
	Extend() []float64
	Combine(x, weights []float64)
}

// arnoldi builds an orthonormal basis one vector at a time, by classical
// Gram-Schmidt with a second pass where rounding errors call for one. The zero
// value works, and vectors are allocated as the basis first grows.
type arnoldi struct {
	comm           *dist.Comm
	vectors        pool
	size, length   int
	loss           []float64 // estimates each vector's product with the earlier ones
	tolerable      float64   // a larger such product than the default will do
	column, second []float64
}

// Start makes r/‖r‖ the only vector of the basis, and returns ‖r‖. Collective.
func (a *arnoldi) Start(c *dist.Comm, r []float64) float64 {
	a.comm, a.size, a.length, a.loss = c, 0, len(r), a.loss[:0]
	norm := vec.Norm(c, r)
	a.accept(r, norm, 0)
	return norm
}

// Basis returns the orthonormal vectors.
func (a *arnoldi) Basis() [][]float64 { return a.vectors[:a.size] }

// Last returns the newest of them, which Next may overwrite.
func (a *arnoldi) Last() []float64 { return a.vectors[a.size-1] }

// Combine adds a combination of the first vectors to x.
func (a *arnoldi) Combine(x, weights []float64) { vec.Combine(x, 1, weights, a.vectors[:len(weights)]) }

// Next returns the place for the vector w that Extend will take in.
func (a *arnoldi) Next() []float64 { return a.vectors.at(a.size, a.length) }

// Extend orthonormalises w against the basis and appends it. It returns the
// coefficients of w in the longer basis, in a slice that the caller may change
// and the next call reuses. If w lay in the span of the basis, then the last
// coefficient and the new vector are zero. Collective.
func (a *arnoldi) Extend() []float64 {
	const rounding = 0x1p-52
	n, w := a.size, a.Next()
	a.column = slices.Grow(a.column[:0], n+1)[:n+1]
	vec.Project(a.comm, a.column, a.vectors[:n+1], w) // the last product is ‖w‖²
	before := math.Sqrt(a.column[n])
	norm := a.subtract(w, a.column[:n])

	// One pass hands on the basis's own errors, magnified by the cancellation.
	loss := rounding * before
	for i, h := range a.column[:n] {
		loss += a.loss[i] * math.Abs(h)
	}
	if loss > max(a.tolerable, 1e-11)*norm {
		a.second = slices.Grow(a.second[:0], n)[:n]
		vec.Project(a.comm, a.second, a.Basis(), w)
		vec.Axpy(a.column[:n], 1, a.second)
		norm = a.subtract(w, a.second)
		loss = rounding * norm
	}
	if norm <= 4*rounding*before {
		norm = 0
	}
	a.column[n] = norm
	a.accept(w, norm, loss)
	return a.column
}

// subtract takes a combination of the basis from w, and returns the norm of the rest.
func (a *arnoldi) subtract(w, weights []float64) float64 {
	vec.Combine(w, -1, weights, a.Basis())
	a.comm.AddFlops(2 * len(w) * a.size)
	return vec.Norm(a.comm, w)
}

func (a *arnoldi) accept(w []float64, norm, loss float64) {
	scale := 0.0
	if norm > 0 {
		scale = 1 / norm
	}
	vec.Scale(a.Next(), scale, w)
	a.comm.AddFlops(len(w))
	a.loss = append(a.loss, loss*scale)
	a.size++
}

// pool is a list of vectors that are allocated at their first use.
type pool [][]float64

// at returns vector i, with the length n.
func (p *pool) at(i, n int) []float64 {
	for len(*p) <= i {
		*p = append(*p, nil)
	}
	reserve(n, &(*p)[i])
	return (*p)[i]
}
