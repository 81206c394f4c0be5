package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// matrix is A = U·Σ·Vᵀ with U = O·V, partitioned by rows. V is a product of
// random Householder reflections, which suffices for the few singular vectors
// that stand out. O is the Hartley matrix with random signs on its rows and
// columns, which is orthogonal and couples every constraint to every variable.
type matrix struct {
	layout       *vec.Layout
	normals      [][]float64 // of the reflections
	sigma        []float64
	rows         [][]float64 // of O
	local, whole []float64
}

func newMatrix(layout *vec.Layout) *matrix {
	n, first := layout.Global(), layout.First()
	a := &matrix{layout: layout, local: make([]float64, layout.Local()), whole: make([]float64, n)}
	for k := range min(distinct, n) {
		target := make([]float64, layout.Local())
		layout.FillNoise(target, uint64(100+k))
		a.normals = append(a.normals, reflectionOfAxis(layout, target, k))
	}
	for i := range layout.Local() {
		k, row := place(layout, i), make([]float64, n)
		for j := range n {
			sin, cos := math.Sincos(2 * math.Pi * float64((first+int64(i))*j%n) / float64(n))
			row[j] = (sin + cos) * math.Copysign(1/math.Sqrt(float64(n)), vec.Noise(3, first+int64(i))*vec.Noise(4, j))
		}
		a.sigma, a.rows = append(a.sigma, 10/(k*k)), append(a.rows, row)
	}
	return a
}

// reflectionOfAxis overwrites x with the unit normal of a reflection that takes an axis to the line of x.
func reflectionOfAxis(layout *vec.Layout, x []float64, axis int64) []float64 {
	norm := vec.Norm(layout.Comm(), x)
	if i := axis - layout.First(); 0 <= i && i < int64(len(x)) {
		x[i] += math.Copysign(norm, x[i])
	}
	floats.Scale(1/vec.Norm(layout.Comm(), x), x)
	return x
}

// stretch multiplies x by V·Σ·Vᵀ, in place.
func (a *matrix) stretch(x []float64) {
	reflect := func(normal []float64) { vec.Axpy(x, -2*vec.Dot(a.layout.Comm(), normal, x), normal) }
	for _, normal := range a.normals {
		reflect(normal)
	}
	floats.Mul(x, a.sigma)
	for k := range a.normals {
		reflect(a.normals[len(a.normals)-1-k])
	}
}

// apply sets dst = A·x.
func (a *matrix) apply(dst, x []float64) {
	copy(a.local, x)
	a.stretch(a.local)
	clear(a.whole)
	copy(a.whole[a.layout.First():], a.local)
	a.layout.Comm().Allreduce(dist.Sum, a.whole)
	for i, row := range a.rows {
		dst[i] = floats.Dot(row, a.whole)
	}
	a.layout.Comm().AddFlops(2 * len(a.rows) * len(a.whole))
}

// applyT sets dst = Aᵀw.
func (a *matrix) applyT(dst, w []float64) {
	clear(a.whole)
	vec.Combine(a.whole, 1, w, a.rows)
	a.layout.Comm().AddFlops(2 * len(a.rows) * len(a.whole))
	a.layout.Comm().Allreduce(dist.Sum, a.whole)
	copy(dst, a.whole[a.layout.First():])
	a.stretch(dst)
}
