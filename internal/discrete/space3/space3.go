// Package space3 is arithmetic on the vectors and matrices of three dimensions,
// in the plain arrays that meshes and fields use.
package space3

import "math"

// Vector is a point or a direction.
type Vector = [3]float64

// Dot returns a·b.
func Dot(a, b Vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// Norm returns |a|.
func Norm(a Vector) float64 { return math.Sqrt(Dot(a, a)) }

// Cross returns a×b.
func Cross(a, b Vector) Vector {
	return Vector{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// Scale returns s·a.
func Scale(s float64, a Vector) Vector { return Vector{s * a[0], s * a[1], s * a[2]} }

// AddScaled returns a + s·b.
func AddScaled(a Vector, s float64, b Vector) Vector {
	return Vector{a[0] + s*b[0], a[1] + s*b[1], a[2] + s*b[2]}
}

// Sub returns a − b.
func Sub(a, b Vector) Vector { return AddScaled(a, -1, b) }

// Unit returns a/|a|, or zero for zero.
func Unit(a Vector) Vector {
	if length := Norm(a); length > 0 {
		return Scale(1/length, a)
	}
	return a
}

// Reject returns a less its components along some orthonormal vectors.
func Reject(a Vector, basis ...Vector) Vector {
	for _, b := range basis {
		a = AddScaled(a, -Dot(a, b), b)
	}
	return a
}

// Extend appends to an orthonormal basis the part of a that is new, if that is longer than the tolerance.
func Extend(basis []Vector, a Vector, tolerance float64) []Vector {
	if rest := Reject(a, basis...); Norm(rest) > tolerance {
		return append(basis, Unit(rest))
	}
	return basis
}

// Matrix is stored by rows.
type Matrix [3]Vector

// Identity is I.
var Identity = Matrix{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// Projector returns Σ b⊗b for some orthonormal vectors.
func Projector(basis ...Vector) (p Matrix) {
	for _, b := range basis {
		for i := range p {
			p[i] = AddScaled(p[i], b[i], b)
		}
	}
	return p
}

// Times returns m·a.
func (m *Matrix) Times(a Vector) Vector { return Vector{Dot(m[0], a), Dot(m[1], a), Dot(m[2], a)} }

// Plus returns m + s·n.
func (m Matrix) Plus(s float64, n Matrix) Matrix {
	return Matrix{AddScaled(m[0], s, n[0]), AddScaled(m[1], s, n[1]), AddScaled(m[2], s, n[2])}
}

// Mul returns m·n.
func (m Matrix) Mul(n Matrix) (product Matrix) {
	for i := range m {
		for k := range n {
			product[i] = AddScaled(product[i], m[i][k], n[k])
		}
	}
	return product
}

// Trace returns the sum of the diagonal.
func (m Matrix) Trace() float64 { return m[0][0] + m[1][1] + m[2][2] }

// Inverse returns m⁻¹, by cofactors.
func (m Matrix) Inverse() (inverse Matrix) {
	determinant := Dot(m[0], Cross(m[1], m[2]))
	for j := range m {
		for i, cofactor := range Cross(m[(j+1)%3], m[(j+2)%3]) {
			inverse[i][j] = cofactor / determinant
		}
	}
	return inverse
}
