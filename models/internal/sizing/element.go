package sizing

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/internal/input"
)

// Poisson is Poisson's ratio.
const Poisson = 0.3

// Integrate calls f at Gauss points of the unit square, which are exact to degree 5.
func Integrate(f func(x, y, weight float64)) {
	var points, weights [3]float64
	quad.Legendre{}.FixedLocations(points[:], weights[:], 0, 1)
	for i, x := range points {
		for j, y := range points {
			f(x, y, weights[i]*weights[j])
		}
	}
}

// ElementMatrices returns K₀ = ∫BᵀCB and Q = ∫(CB)ᵀV(CB)/limit² on the unit
// square. B = strain(x, y) maps the element's unknowns to (ε_xx, ε_yy, 2ε_xy), C is
// the law of plane stress for E = 1 − ν², and σᵀVσ is the square of the von Mises
// stress. So the stress of an element is the root of its mean square there,
// which no mode of deformation escapes.
func ElementMatrices(strain func(x, y float64) *mat.Dense, limit float64) (stiffness, stress []float64) {
	law := mat.NewDense(3, 3, []float64{1, Poisson, 0, Poisson, 1, 0, 0, 0, (1 - Poisson) / 2})
	mises := mat.NewDense(3, 3, []float64{1, -0.5, 0, -0.5, 1, 0, 0, 0, 3})
	_, n := strain(0, 0).Dims()
	k, q := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	Integrate(func(x, y, weight float64) {
		var term mat.Dense
		b := strain(x, y)
		term.Product(b.T(), law, b)
		term.Scale(weight, &term)
		k.Add(k, &term)
		term.Product(b.T(), law, mises, law, b)
		term.Scale(weight/(limit*limit), &term)
		q.Add(q, &term)
	})
	return k.RawMatrix().Data, q.RawMatrix().Data
}

// root returns, by rows, a G of full rank for which GᵀG is this positive semidefinite matrix.
func root(matrix []float64, n int) []float64 {
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(mat.NewSymDense(n, matrix), true) {
		panic("sizing: an element matrix has no eigenvalues")
	}
	eigen.VectorsTo(&vectors)
	var rows []float64
	values := eigen.Values(nil)
	for k, value := range values {
		if value > 1e-10*values[n-1] { // not a rigid motion
			for i := range n {
				rows = append(rows, math.Sqrt(value)*vectors.At(i, k))
			}
		}
	}
	return rows
}

// maxElements keeps the factors within some gigabytes.
const maxElements = 1_000_000

// ShortSide returns the n for which a grid of aspect·n × n elements is nearest the given size.
func ShortSide(model string, size, aspect int) (int, error) {
	if size < aspect || size > maxElements {
		return 0, input.Errorf("the size of the %s must be from %d to %d elements, not %d", model, aspect, maxElements, size)
	}
	return int(math.Round(math.Sqrt(float64(size) / float64(aspect)))), nil
}
