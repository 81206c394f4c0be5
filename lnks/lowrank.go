package lnks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// A problem's design preconditioner B₀ sees what a control costs nearby. It misses the few
// smooth designs that move the whole state, and those leave large eigenvalues θ of B₀⁻¹·W_z,
// which also magnify the errors of the approximate solves. Lanczos's method on the approximate
// reduced Hessian finds them, and B₀ gains their curvature as a term Y·Yᵀ of low rank.

// These were fitted to long pipes, wall layers and cheap controls; halving or
// doubling one moves the iterations by less than a fifth.
const (
	// The search goes on only if the curvature along the gradient is above this. A nonlinear problem
	// would repeat it at every step, and its GMRES copes with milder outliers.
	suspectCurvature, suspectNonlinear = 8, 100
	// It ends when the curvature along a Lanczos vector is down to the first, or is below the second and
	// has not fallen by the factor leastGain in so many steps. Scattered points leave dozens of like size above that.
	settledCurvature, bearableCurvature = 0.8, 5
	leastGain, gainSteps                = 0.85, 6
	mostLanczosSteps                    = 60
	// Eigenvalues above this are corrected, by a share of their curvature.
	outlier, outlierShare = 1.5, 0.3
	// Above this times the square of their number, one stands out as a measured point next to a control does. Approximate
	// solves misplace such a narrow direction, and its share falls, so that B₀ does not freeze the wrong one.
	trustedCurvature = 0.1
	// B₀ is scaled up if all eigenvalues are above this, which is about the least of the preconditioned state equation.
	leastEigenvalue = 0.3
)

// seeksOutliers is false for a nonlinear problem in the PDE's own energy, where the errors of the approximate solves would pass for some.
func (s *solver) seeksOutliers() bool { return s.quadratic || s.adjointShift() == nil }

// findOutliers returns the columns of Y, and the factor for B₀⁻¹ that goes with them. It starts from a gradient.
func (b *designHessian) findOutliers(gradient []float64) (columns [][]float64, scale float64) {
	s, k := b.solver, b.approximate()
	defer s.comm.Enter("reduced Hessian model").Leave()
	suspect := float64(suspectNonlinear)
	if s.quadratic {
		suspect = suspectCurvature
	}
	if extend := s.extension(); extend != nil && !(k.extendedCurvature(extend, gradient) > suspect) {
		return nil, 1
	}
	// The Lanczos vectors z are orthonormal in B₀; r = B₀·z and y = W_z·z.
	var zs, rs, ys [][]float64
	var curvatures []float64
	r, overlaps := slices.Clone(gradient), make([]float64, mostLanczosSteps)
	for len(zs) < mostLanczosSteps && !settled(curvatures) {
		z, y := s.newDesign(), s.newDesign()
		before := vec.Norm(s.comm, r)
		for range 2 {
			vec.Project(s.comm, overlaps, zs, r)
			vec.Combine(r, -1, overlaps, rs)
		}
		s.full.PreconditionDesign(z, r)
		norm := math.Sqrt(vec.Dot(s.comm, z, r))
		if exhausted := !(vec.Norm(s.comm, r) > 1e-5*before && norm > 0); exhausted {
			break
		}
		vec.Scale(z, 1/norm, z)
		vec.Scale(r, 1/norm, r)
		curvatures = append(curvatures, k.reducedCurvature(z))
		if len(zs) == 0 && !(curvatures[0] > suspect) {
			break
		}
		k.reduce(y, k.w, k.u, k.e)
		zs, rs, ys, r = append(zs, z), append(rs, r), append(ys, y), slices.Clone(y)
	}
	return nystrom(s.comm, zs, ys)
}

func settled(curvatures []float64) bool {
	n := len(curvatures)
	if n < 3 {
		return false
	}
	recent := max(curvatures[n-1], curvatures[n-2])
	stagnant := n > gainSteps+1 && recent > leastGain*max(curvatures[n-1-gainSteps], curvatures[n-2-gainSteps])
	return !(recent > settledCurvature) || stagnant && recent < bearableCurvature
}

// nystrom returns the products with W_z of the large Ritz vectors, normalised in W_z. Y·Yᵀ
// is then a lower bound of W_z, so vectors that have not converged do no harm.
func nystrom(c *dist.Comm, zs, ys [][]float64) (columns [][]float64, scale float64) {
	n := len(zs)
	if n == 0 {
		return nil, 1
	}
	projected := make([]float64, n*n)
	for j, y := range ys {
		vec.Project(c, projected[j*n:], zs, y)
	}
	var eigen mat.EigenSym
	if !work.Finite(floats.Sum(projected)) || !eigen.Factorize(mat.NewSymDense(n, projected), true) {
		return nil, 1
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	scale = 1
	if least := values[0]; least > leastEigenvalue && n > gainSteps {
		scale = leastEigenvalue / least
	}
	first, _ := slices.BinarySearch(values, outlier/scale)
	trusted := trustedCurvature * float64((n-first)*(n-first))
	for j, value := range values {
		if j >= first {
			share := outlierShare * min(math.Sqrt(trusted/(scale*value)), 1)
			column := make([]float64, len(ys[0]))
			vec.Combine(column, math.Sqrt(share/value), mat.Col(nil, j, &vectors), ys)
			columns = append(columns, column)
		}
	}
	return columns, scale
}
