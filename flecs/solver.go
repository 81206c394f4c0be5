package flecs

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// Solver is FLECS (Algorithms 2 and 3). [Solver.Build] makes the subspace; the
// other methods take steps from it and cost no further products. All are collective.
//
// A subspace of dimension J stores J primal-dual vectors, twice that with a
// metric or a preconditioner, and J dual vectors. A later Build reuses them.
type Solver struct {
	krylov *arnoldi
	// images holds A·Zᵖ while the subspace grows, and then its orthonormal factor Q.
	images work.List
	// upper holds the columns of the upper triangle of ZᵖᵀWZᵖ.
	upper      work.List
	model      *model
	constraint []float64 // c in the model's coordinates
}

// NewSolver returns a solver for subproblems with these matrices. Collective.
func NewSolver(system System) *Solver {
	s := new(Solver)
	s.krylov = newArnoldi(&system, s.product)
	return s
}

// product sets dst = K·z and keeps what the model needs of it, by
// zᵢᵖᵀW·zᵖ = zᵢᵖᵀ(K·z)ᵖ − (A·zᵢᵖ)ᵀzᵈ. That is (3.2) without the rounding of V·H̄.
func (s *Solver) product(dst, z, _ []float64) error {
	k := s.krylov
	n := k.Primal
	if err := k.KKT(dst[:n], dst[n:], z[:n], z[n:]); err != nil {
		return err
	}
	copy(s.images.Next(k.Dual), dst[n:])
	column := s.upper.Next(len(s.images))
	for i, image := range s.images {
		zi, _ := k.direction(i)
		column[i] = floats.Dot(zi[:n], dst[:n]) - floats.Dot(image, z[n:])
	}
	k.Comm.AddFlops(2 * len(column) * len(z))
	k.Comm.Allreduce(dist.Sum, column)
	return nil
}

// Build makes the subspace for a gradient g and constraints c. It returns its
// dimension, which is the number of products, and the relative residual of flexible GMRES.
func (s *Solver) Build(g, c []float64, limits Limits) (dimension int, residual float64, err error) {
	s.images, s.upper, s.model = s.images[:0], s.upper[:0], nil
	residual, err = s.krylov.solve(g, c, limits.withDefaults())
	if err != nil || s.krylov.size == 0 {
		return s.krylov.size, residual, err
	}
	s.model = newModel(s.project(g))
	if s.model != nil {
		s.constraint = s.coordinates(c)
	}
	return s.krylov.size, residual, nil
}

// project gathers the small matrices.
func (s *Solver) project(g []float64) projections {
	k := s.krylov
	n := k.size
	sums := make([]float64, n*n+2*n)
	p := projections{
		gram: mat.NewSymDense(n, sums[:n*n]), gradient: sums[n*n:][:n], dualSquares: sums[n*n+n:],
		hessian: mat.NewSymDense(n, nil), jacobian: s.factoriseImages(),
	}
	for j := range n {
		z, mz := k.direction(j)
		p.gradient[j] = floats.Dot(z[:k.Primal], g)
		p.dualSquares[j] = floats.Dot(z[k.Primal:], z[k.Primal:])
		for i, value := range s.upper[j] {
			zi, _ := k.direction(i)
			p.gram.SetSym(i, j, floats.Dot(zi[:k.Primal], mz))
			p.hessian.SetSym(i, j, value)
		}
	}
	k.Comm.AddFlops(n * (n + 3) * k.Primal)
	k.Comm.Allreduce(dist.Sum, sums)
	return p
}

// factoriseImages overwrites A·Zᵖ = Q·R with Q, and returns R. A dependent
// column of Q is zero. Unlike (3.3) this does not square the condition number.
func (s *Solver) factoriseImages() *mat.Dense {
	c, n := s.krylov.Comm, len(s.images)
	r := mat.NewDense(n, n, nil)
	if !c.Any(s.krylov.Dual > 0) {
		return r
	}
	column, scratch := make([]float64, n), make([]float64, n)
	for j, w := range s.images {
		orthogonalise(c, column[:j], scratch[:j], w, s.images[:j], s.images[:j])
		if length := vec.Norm(c, w); length > 1e-13*floats.Norm(column[:j], 2) {
			column[j] = length
			floats.Scale(1/length, w)
		} else {
			clear(w)
		}
		r.SetCol(j, column)
	}
	return r
}

// coordinates returns UᵀQᵀc.
func (s *Solver) coordinates(c []float64) []float64 {
	inImages, inModel := make([]float64, len(s.images)), make([]float64, len(s.model.singular))
	vec.Project(s.krylov.Comm, inImages, s.images, c)
	multiply(inModel, s.model.left.T(), inImages)
	return inModel
}

// Step sets p to the minimiser of gᵀp + ½pᵀWp + ½·penalty·‖Ap + c‖² among the
// vectors of the subspace with ‖p‖ ≤ radius. It also sets ap = A·p, unless ap is nil.
func (s *Solver) Step(p, ap []float64, radius, penalty float64) Step {
	if s.model == nil {
		clear(p)
		clear(ap)
		return Step{}
	}
	y, bounded := s.model.minimise(1, penalty, s.constraint, radius)
	s.expand(p, ap, y)
	return Step{Length: floats.Norm(y, 2), Model: s.model.value(y), Bounded: bounded}
}

// Newton sets (p, d) to the flexible GMRES solution of the KKT system. Its d is
// the dual step of FLECS. A nil destination is not wanted.
func (s *Solver) Newton(p, d []float64) { s.krylov.combine(p, nil, d, s.krylov.leastSquares()) }

// Correct sets p to the second-order correction for the constraint values c at
// a trial point: the shortest vector of the subspace that minimises ‖Ap + c‖
// with ‖p‖ ≤ radius. It solves the augmented system projected on Zᵖ and A·Zᵖ.
func (s *Solver) Correct(p, c []float64, radius float64) {
	if s.model == nil {
		clear(p)
		return
	}
	y, _ := s.model.minimise(0, 1, s.coordinates(c), radius)
	s.expand(p, nil, y)
}

// expand turns model coordinates into p and A·p.
func (s *Solver) expand(p, ap, y []float64) {
	weights := make([]float64, s.krylov.size)
	multiply(weights, s.model.basis, y)
	s.krylov.combine(p, nil, nil, weights)
	if ap != nil {
		multiply(weights, s.model.left, floats.MulTo(make([]float64, len(y)), s.model.singular, y))
		clear(ap)
		vec.Combine(ap, 1, weights, s.images)
	}
}

// steer raises the penalty until the step gains at least half of the linearised
// feasibility that the subspace offers within 0.8·radius, to within slack·‖A‖·‖p‖.
// The slack keeps a coarse subspace from being spent on feasibility alone.
func (s *Solver) steer(radius, penalty, slack float64) float64 {
	m := s.model
	if m == nil || m.singular[0] == 0 {
		return penalty
	}
	normal, _ := m.minimise(0, 1, s.constraint, normalShare*radius)
	goal := (m.violation(make([]float64, len(normal)), s.constraint) + m.violation(normal, s.constraint)) / 2
	for range 16 {
		y, _ := m.minimise(1, penalty, s.constraint, radius)
		if m.violation(y, s.constraint) <= goal+slack*m.singular[0]*floats.Norm(y, 2) {
			break
		}
		penalty *= 10
	}
	return penalty
}

// curvature returns the root mean square of the eigenvalues of W in the subspace.
func (s *Solver) curvature() float64 {
	if s.model == nil {
		return 0
	}
	return mat.Norm(s.model.hessian, 2) / math.Sqrt(float64(len(s.model.gradient)))
}
