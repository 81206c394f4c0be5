package lnks

import (
	"math"

	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/quasi"
	"github.com/lnks-solver/lnks/vec"
)

// designHessian applies B_z⁻¹, the approximate inverse of the reduced Hessian:
// L-BFGS updates of a first approximation, and a [border].
type designHessian struct {
	*quasi.InverseLBFGS
	solver  *solver
	initial krylov.Func
	scale   float64 // multiplies it
	border  border
	schur   *schur // with approximate solves; made on demand

	// The anchor is the point at which the next pair starts.
	anchored                     bool
	anchorDesign, anchorResidual []float64
	anchorDoubt                  float64
	residual, free               []float64
}

func newDesignHessian(s *solver) *designHessian {
	b := &designHessian{
		solver: s, scale: 1, border: border{comm: s.comm}, initial: func(dst, x []float64) { copy(dst, x) },
		anchorDesign: s.newDesign(), anchorResidual: s.newDesign(), residual: s.newDesign(),
		free: make([]float64, len(s.active)),
	}
	if s.settings.Design == FromProblem {
		b.initial = s.full.PreconditionDesign
	}
	current := krylov.Func(func(dst, x []float64) {
		b.initial(dst, x)
		vec.Scale(dst, b.scale, dst)
	})
	b.InverseLBFGS = quasi.NewInverseLBFGS(s.comm, len(b.residual), max(s.settings.Pairs, 0), current)
	return b
}

// Apply gives a step that keeps the constraints in force as they are.
func (b *designHessian) Apply(dst, g []float64) { b.solve(dst, g, nil) }

// solve gives a step that changes them by some amounts, which it replaces by their multipliers.
func (b *designHessian) solve(dst, g, changes []float64) {
	b.applyFree(dst, g)
	b.border.correct(dst, changes)
}

// refresh must follow any change of the active set or of the approximation.
func (b *designHessian) refresh() {
	b.border.factor(b.applyFree, b.InverseLBFGS.Apply, b.solver.inForce())
}

// applyFree keeps to the variables that no bound holds.
func (b *designHessian) applyFree(dst, g []float64) {
	active := b.solver.active
	if active != nil {
		copy(b.free, g)
		g = b.free
		active.mask(g)
	}
	b.InverseLBFGS.Apply(dst, g)
	active.mask(dst)
}

func (b *designHessian) approximate() *schur {
	if b.schur == nil {
		b.schur = b.solver.approximateSchur(true)
	}
	return b.schur
}

// prepare fits the first approximation to the accepted point.
func (b *designHessian) prepare() {
	s := b.solver
	_, given := s.full.Problem.(opt.DesignPreconditioner)
	switch {
	case s.given != nil:
	case s.settings.Design == TwoStep:
		b.fitTwoStep()
	case s.settings.Design == FromProblem && !given:
		b.fitMetric()
	case s.settings.Design == FromProblem && s.settings.Step == FullSpace && s.seeksOutliers():
		b.approximate().condense(b.residual, s.step, s.at.residual)
		b.border.outliers, b.scale = b.findOutliers(b.residual)
	}
	if s.settings.KKT == P2 || s.settings.KKT == P4 {
		s.exact().fitConstraints()
	} else if s.constraints != nil {
		b.approximate().fitConstraints()
	}
}

// fitMetric scales the metric to the reduced Hessian along a noisy direction.
// That puts the bulk of the design's eigenvalues near 1, among those of state and adjoint.
func (b *designHessian) fitMetric() {
	s := b.solver
	s.gauge.Designs.Noise(b.residual, 1)
	s.full.Riesz(s.spare, b.residual)
	scale := vec.Dot(s.comm, s.spare, b.residual) / math.Abs(b.approximate().reducedCurvature(s.spare))
	if scale > 0 && work.Finite(scale) {
		b.initial = func(dst, x []float64) {
			s.full.Riesz(dst, x)
			vec.Scale(dst, scale, dst)
		}
	}
}

func (b *designHessian) fitTwoStep() {
	s := b.solver
	defer s.comm.Enter("reduced Hessian bounds").Leave()
	const lanczosSteps, margin, widest = 15, 1.1, 1e-4
	hessian := krylov.Func(b.approximate().reducedHessian)
	s.gauge.Designs.Noise(b.residual, 1)
	least, greatest := krylov.Extremes(s.comm, hessian, nil, b.residual, lanczosSteps)
	greatest = max(greatest, -least) // the polynomial grows fast at negative eigenvalues
	if !(greatest > 0) {
		b.initial = func(dst, x []float64) { copy(dst, x) }
		return
	}
	least = max(least, widest*greatest)
	b.initial = precond.NewTwoStep(hessian, nil, len(b.residual), s.settings.TwoSteps, least, margin*greatest).Apply
}

// estimate learns from the accepted point, at which neither the state nor the
// adjoint equation holds. Approximate solves correct the design residual for
// that, and the size of the correction measures the doubt that remains.
func (b *designHessian) estimate() {
	s := b.solver
	// A pair from approximate solves can spoil the problem's own preconditioner, and gains little beside it.
	_, given := s.full.Problem.(opt.DesignPreconditioner)
	own := s.given != nil || given && s.settings.Design == FromProblem && s.settings.KKT == P2Approximate
	if s.settings.Pairs < 0 || s.settings.Step == FullSpace && (own || s.settings.KKT == Unpreconditioned) {
		return
	}
	b.approximate().condense(b.residual, s.step, s.at.residual)
	vec.Sum(s.spare, 1, b.residual, -1, s.designOf(s.at.residual))
	b.learn(b.residual, vec.Norm(s.comm, s.spare))
}

// learn takes in the negative reduced gradient at the accepted point. It returns
// true if the reduced objective did not bend upwards since the anchor.
func (b *designHessian) learn(residual []float64, doubt float64) (flat bool) {
	s := b.solver
	design := s.designOf(s.at.z)
	if b.anchored {
		step, change := b.anchorDesign, b.anchorResidual
		vec.Sum(step, 1, design, -1, step)
		vec.Axpy(change, -1, residual)
		if doubt+b.anchorDoubt <= vec.Norm(s.comm, change) && vec.Norm(s.comm, step) > 0 {
			flat = !b.Update(step, change) && vec.Dot(s.comm, step, change) <= 0
		}
	}
	copy(b.anchorDesign, design)
	copy(b.anchorResidual, residual)
	b.anchored, b.anchorDoubt = true, doubt
	return flat
}

// forget drops what was learnt.
func (b *designHessian) forget() {
	b.Reset()
	b.anchored = false
}
