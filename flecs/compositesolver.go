package flecs

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// normalShare is the part of the radius that a normal step may take.
const normalShare = 0.8

// augmented solves systems with [M Aᵀ; A 0] by flexible GMRES.
type augmented struct {
	*arnoldi
	products int
}

func newAugmented(s *System) *augmented {
	a := new(augmented)
	a.arnoldi = newArnoldi(s, func(dst, z, mz []float64) error {
		n := s.Primal
		a.products++
		if err := s.JacobianT(dst[:n], z[n:]); err != nil {
			return err
		}
		vec.Axpy(dst[:n], 1, mz)
		return s.Jacobian(dst[n:], z[:n])
	})
	return a
}

// solveFor sets p, M·p and d for the right-hand side −(g, c), until the whole
// residual has fallen by the tolerance. A nil source is zero and a nil
// destination is not wanted.
func (a *augmented) solveFor(p, mp, d, g, c []float64, limits Limits) error {
	limits.Floor, limits.Continue = math.Sqrt2/2, nil
	if _, err := a.solve(g, c, limits); err != nil {
		return err
	}
	a.combine(p, mp, d, a.leastSquares())
	return nil
}

// CompositeSolver takes the composite step of Byrd and Omojokun: a normal step
// towards Ap + c = 0, from an augmented system, and a tangential step in the
// null space of A, by projected conjugate gradients with Steihaug's rules.
// The projection is the system's preconditioner, or without one an augmented
// system solved to 1e-3. All methods are collective.
type CompositeSolver struct {
	system      *System
	augmented   *augmented
	constrained bool
	limits      Limits
	hessians    int

	g []float64
	// The whole normal step, and its products with M, W and A.
	normal, mNormal, wNormal, aNormal []float64
	normalLength                      float64

	cg conjugateGradients
}

// conjugateGradients holds the vectors of the tangential iteration. A prefix m,
// w or a marks a product with that matrix.
type conjugateGradients struct {
	residual, projected, mProjected []float64
	d, md, wd, ad                   []float64
	t, mt, wt                       []float64
	zero, source, image             []float64
}

// NewCompositeSolver returns a solver for subproblems with these matrices. Collective.
func NewCompositeSolver(system System) *CompositeSolver {
	s := &CompositeSolver{system: &system, augmented: newAugmented(&system)}
	s.constrained = system.Comm.ReduceInt(dist.Sum, int64(system.Dual)) > 0
	cg := &s.cg
	work.Allocate(system.Primal, &s.g, &s.normal, &s.mNormal, &s.wNormal,
		&cg.residual, &cg.projected, &cg.mProjected, &cg.d, &cg.md, &cg.wd, &cg.t, &cg.mt, &cg.wt)
	work.Allocate(system.Dual, &s.aNormal, &cg.ad, &cg.zero)
	work.Allocate(system.Primal+system.Dual, &cg.source, &cg.image)
	return s
}

// Products returns the number of products so far with W and with the augmented matrix.
func (s *CompositeSolver) Products() int { return s.hessians + s.augmented.products }

// Build finds the normal step for a gradient g and constraints c.
func (s *CompositeSolver) Build(g, c []float64, limits Limits) error {
	s.limits = limits.withDefaults()
	copy(s.g, g)
	if err := s.augmented.solveFor(s.normal, s.mNormal, nil, nil, c, s.limits); err != nil {
		return err
	}
	s.normalLength = math.Sqrt(max(vec.Dot(s.system.Comm, s.normal, s.mNormal), 0))
	if s.normalLength == 0 {
		clear(s.wNormal)
		clear(s.aNormal)
		return nil
	}
	s.hessians++
	return s.system.KKT(s.wNormal, s.aNormal, s.normal, s.cg.zero)
}

// Step sets p to the normal step, cut to 0.8·radius, plus a tangential step
// within the rest of the radius. It also sets ap = A·p, unless ap is nil.
func (s *CompositeSolver) Step(p, ap []float64, radius float64) (Step, error) {
	cg := &s.cg
	cut := min(1, normalShare*radius/s.normalLength)
	vec.Sum(cg.residual, 1, s.g, cut, s.wNormal)
	vec.Scale(ap, cut, s.aNormal[:len(ap)])
	taken := cut * s.normalLength
	bounded, err := s.tangential(ap, math.Sqrt(radius*radius-taken*taken))
	if err != nil {
		return Step{}, err
	}
	vec.Sum(p, 1, cg.t, cut, s.normal)
	vec.Axpy(cg.mt, cut, s.mNormal)
	vec.Axpy(cg.wt, cut, s.wNormal)
	var dots [3]float64
	vec.Dots(s.system.Comm, dots[:], vec.Pair{p, cg.mt}, vec.Pair{p, s.g}, vec.Pair{p, cg.wt})
	return Step{Length: math.Sqrt(max(dots[0], 0)), Model: dots[1] + dots[2]/2, Bounded: bounded || cut < 1}, nil
}

// Correct sets p to the second-order correction for the constraint values c at
// a trial point: the shortest solution of Ap + c = 0, cut to the radius.
func (s *CompositeSolver) Correct(p, c []float64, radius float64) error {
	if err := s.augmented.solveFor(p, s.cg.mt, nil, nil, c, s.limits); err != nil {
		return err
	}
	if length := math.Sqrt(vec.Dot(s.system.Comm, p, s.cg.mt)); length > radius {
		vec.Scale(p, radius/length, p)
	}
	return nil
}

// tangential finds t from the gradient in cg.residual, and adds A·t to ap.
func (s *CompositeSolver) tangential(ap []float64, radius float64) (bounded bool, err error) {
	cg, c := &s.cg, s.system.Comm
	for _, v := range [][]float64{cg.t, cg.mt, cg.wt, cg.d, cg.md} {
		clear(v)
	}
	first, previous := 0.0, math.Inf(1)
	for range s.limits.MaxIterations {
		square, err := s.project()
		if err != nil {
			return false, err
		}
		if first == 0 {
			first = square
		}
		if relative := math.Sqrt(square / first); square <= 0 || relative <= s.limits.Tolerance ||
			(relative < 1 && s.limits.Continue != nil && !s.limits.Continue(relative)) {
			break
		}
		vec.Sum(cg.d, 1, cg.projected, square/previous, cg.d)
		vec.Sum(cg.md, 1, cg.mProjected, square/previous, cg.md)
		previous = square
		s.hessians++
		if err := s.system.KKT(cg.wd, cg.ad, cg.d, cg.zero); err != nil {
			return false, err
		}
		var dots [4]float64
		vec.Dots(c, dots[:], vec.Pair{cg.d, cg.wd}, vec.Pair{cg.d, cg.md}, vec.Pair{cg.t, cg.md}, vec.Pair{cg.t, cg.mt})
		if !work.Finite(dots[0]) {
			return false, errNotFinite
		}
		alpha := linesearch.ToSphere(dots[1], dots[2], dots[3], radius)
		bounded = dots[0]*alpha <= square
		if !bounded {
			alpha = square / dots[0]
		}
		vec.Axpy(cg.t, alpha, cg.d)
		vec.Axpy(cg.mt, alpha, cg.md)
		vec.Axpy(cg.wt, alpha, cg.wd)
		vec.Axpy(ap, alpha, cg.ad[:len(ap)])
		vec.Axpy(cg.residual, alpha, cg.wd)
		if bounded {
			break
		}
	}
	return bounded, nil
}

// project sets cg.projected to the steepest descent in the null space of A, and
// returns the squared norm of the projected residual.
func (s *CompositeSolver) project() (float64, error) {
	cg, system := &s.cg, s.system
	switch {
	case system.Precondition != nil:
		vec.Scale(cg.source[:system.Primal], -1, cg.residual)
		if err := system.Precondition(cg.image, cg.source, projectionTolerance); err != nil {
			return 0, err
		}
		copy(cg.projected, cg.image)
		copy(cg.mProjected, cg.image)
	case s.constrained:
		limits := s.limits
		limits.Tolerance = min(projectionTolerance, limits.Tolerance/100)
		if err := s.augmented.solveFor(cg.projected, cg.mProjected, nil, cg.residual, nil, limits); err != nil {
			return 0, err
		}
		// Dropping the residual's part in the range of Aᵀ keeps the next projection accurate.
		vec.Scale(cg.residual, -1, cg.mProjected)
	default:
		vec.Scale(cg.mProjected, -1, cg.residual)
		copy(cg.projected, cg.mProjected)
		if system.Riesz != nil {
			system.Riesz(cg.projected, cg.mProjected)
		}
	}
	return -vec.Dot(system.Comm, cg.residual, cg.projected), nil
}
