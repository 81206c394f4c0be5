package flecs

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// moreSorensen minimises gᵀy + ½yᵀHy over ‖y‖ ≤ radius, and reports whether the
// bound is active. The minimiser solves (H + σI)y = −g for a σ ≥ 0 that makes
// H + σI positive semidefinite. Shifts up to floor count as zero.
//
// It uses Cholesky factors and not eigenvalues, because they stay accurate when
// a large penalty is added to part of the diagonal.
func moreSorensen(y []float64, h *mat.SymDense, g []float64, radius, floor float64) (bounded bool) {
	const tolerance = 1e-9
	n := len(g)
	clear(y)
	low, high := 0.0, 2*(floats.Norm(g, 2)/radius+mat.Norm(h, math.Inf(1)))
	if high == 0 || !work.Finite(high) {
		return false
	}
	for i := range n {
		low = max(low, -h.At(i, i))
	}
	factor := shifted{h: h, data: make([]float64, n*n)}
	p, z := make([]float64, n), make([]float64, n)
	for i := range z {
		z[i] = vec.Noise(1, int64(i))
	}
	shift := low
	for range 200 {
		next := -1.0
		if !factor.factorise(shift) {
			low = shift
		} else {
			vec.Scale(p, -1, g)
			factor.solve(p)
			length := floats.Norm(p, 2)
			switch {
			case math.Abs(length-radius) <= tolerance*radius:
				vec.Scale(y, radius/length, p)
				return true
			case length < radius && shift <= floor:
				copy(y, p)
				return false
			case length < radius:
				high = shift
				curvature := factor.lowestMode(z)
				low = max(low, shift-curvature)
				// Going on to the boundary along z changes the model by (loss − gain)/2.
				tau := linesearch.ToSphere(1, math.Abs(floats.Dot(p, z)), length*length, radius)
				loss, gain := tau*tau*curvature, shift*(radius*radius-length*length)
				copy(y, p)
				bounded = loss < gain
				if bounded {
					vec.Axpy(y, math.Copysign(tau, floats.Dot(p, z)), z)
				}
				if bounded && loss <= tolerance*shift*radius*radius {
					return true // the hard case
				}
			default:
				low = shift
			}
			next = shift + factor.newton(p, length, radius)
		}
		if high-low <= 1e-14*high {
			break
		}
		shift = next
		if !(low < next && next < high) {
			shift = max(math.Sqrt(low*high), low+1e-3*(high-low))
		}
	}
	return bounded
}

// shifted is the Cholesky factorisation H + σI = RᵀR.
type shifted struct {
	h    *mat.SymDense
	data []float64
	r    blas64.Triangular
}

func (s *shifted) factorise(shift float64) (positive bool) {
	raw := s.h.RawSymmetric()
	copy(s.data, raw.Data)
	raw.Data = s.data
	for i := range raw.N {
		raw.Data[i*raw.Stride+i] += shift
	}
	s.r, positive = lapack64.Potrf(raw)
	return positive
}

func (s *shifted) substitute(t blas.Transpose, x []float64) {
	blas64.Trsv(t, s.r, blas64.Vector{N: len(x), Data: x, Inc: 1})
}

// solve overwrites x with (H + σI)⁻¹x.
func (s *shifted) solve(x []float64) {
	s.substitute(blas.Trans, x)
	s.substitute(blas.NoTrans, x)
}

// newton returns the change of σ by Newton's method on 1/‖p‖ = 1/radius. It overwrites p.
func (s *shifted) newton(p []float64, length, radius float64) float64 {
	s.substitute(blas.Trans, p)
	ratio := length / floats.Norm(p, 2)
	return ratio * ratio * (length - radius) / radius
}

// lowestMode turns the unit vector z towards the lowest eigenvector, by inverse
// iteration, and returns zᵀ(H + σI)z.
func (s *shifted) lowestMode(z []float64) (curvature float64) {
	for range 3 {
		s.substitute(blas.Trans, z)
		floats.Scale(1/floats.Norm(z, 2), z)
		s.substitute(blas.NoTrans, z)
		length := floats.Norm(z, 2)
		floats.Scale(1/length, z)
		curvature = 1 / (length * length)
	}
	return curvature
}
