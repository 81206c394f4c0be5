// Package krylov solves linear systems and estimates spectra of operators that
// are known only by their products with partitioned vectors.
package krylov

// Operator is a linear map: a matrix, or the inverse that a preconditioner applies.
type Operator interface {
	// Apply sets dst = A·x. The slices do not overlap. Collective.
	Apply(dst, x []float64)
}

// Func makes an [Operator] of a function.
type Func func(dst, x []float64)

// Apply calls f.
func (f Func) Apply(dst, x []float64) { f(dst, x) }
