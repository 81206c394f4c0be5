package stokes

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/sparse"
)

// roughness is the form ∫∇u:∇v of a control, along its surface or in its volumes. Its methods are
// collective, and those of a nil one do nothing.
type roughness struct {
	nodes   []int32
	matrix  *sparse.Packed[float64]
	width   int
	in, out []float64
}

func (p *Problem) newRoughness(nodes *fem.Numbering, laplacian *sparse.Matrix) *roughness {
	count := len(nodes.Owned())
	return &roughness{nodes.Owned(), sparse.Pack[float64](laplacian, sparse.Packing{}), p.shape.Dimension, make([]float64, count), make([]float64, count)}
}

// multiply applies the form to one component of a field.
func (r *roughness) multiply(x []float64, component int32) {
	for i, n := range r.nodes {
		r.in[i] = x[4*n+component]
	}
	r.matrix.Apply(r.out, r.in)
}

// add adds a multiple of the form's action on x to the owned nodes of y.
func (r *roughness) add(y []float64, scale float64, x []float64) {
	for k := int32(0); r != nil && int(k) < r.width; k++ {
		r.multiply(x, k)
		for i, n := range r.nodes {
			y[4*n+k] += scale * r.out[i]
		}
	}
}

// of returns this rank's part of ∫|∇u|².
func (r *roughness) of(x []float64) (sum float64) {
	for k := int32(0); r != nil && int(k) < r.width; k++ {
		r.multiply(x, k)
		sum += floats.Dot(r.in, r.out)
	}
	return sum
}

// smoothing returns the factor of a control's roughness/2 in the objective.
func (p *Problem) smoothing(c control) float64 {
	return p.data.Smoothness * c.norm2Unit() / (p.units.length * p.units.length * p.units.objective)
}

// shortestWave is about the square of the highest wavenumber on quadratic elements, times that of their size.
const shortestWave = 40
