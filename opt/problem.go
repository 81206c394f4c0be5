// Package opt states an optimisation problem once for every optimiser:
//
//	minimise f(u, d)  subject to  R(u, d) = 0,  c_E(u, d) = 0,  c_I(u, d) ≥ 0,  lower ≤ d ≤ upper.
//
// The state u solves the PDE R = 0 for the design d. The Lagrangian is
//
//	L = f + λᵀR + μᵀc,  with c = (c_E, c_I) and μ_I ≤ 0 at a solution.
//
// A problem implements [Problem], and those optional interfaces that apply to
// it. A plain nonlinear program is the case with no state.
//
// Vectors are slices of this rank's entries. Every method of a problem is
// collective unless it says otherwise, and returns the same scalars and errors
// on every rank.
package opt

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
)

// Sizes holds the numbers of entries that this rank owns. Any may be zero.
type Sizes struct {
	States, Designs, Equalities, Inequalities int
}

// Constraints returns the local length of c: equalities first, then inequalities.
func (s Sizes) Constraints() int { return s.Equalities + s.Inequalities }

// Problem is the least that an optimiser needs. All values and derivatives refer
// to the point last given to MoveTo. Destinations are overwritten, and never
// overlap a source.
//
// In the products a nil source stands for zero and a nil destination is not
// wanted. Nil-ness is the same on every rank; a rank that owns nothing gets an
// empty slice that is not nil.
type Problem interface {
	// Comm returns the communicator. Not collective.
	Comm() *dist.Comm
	// Sizes returns the local sizes. Not collective.
	Sizes() Sizes
	// Start writes the initial guess into zeroed vectors.
	Start(state, design []float64)
	// MoveTo makes a copy of this point current. An error means that the problem
	// is not defined there, and makes the optimiser shorten its step. It is
	// called for trial points too: leave costly set-up to the first product.
	MoveTo(state, design []float64) error

	// Objective returns f.
	Objective() float64
	// Gradient sets gu = ∂f/∂u and gd = ∂f/∂d. Neither is nil.
	Gradient(gu, gd []float64)
	// Residual sets r = R.
	Residual(r []float64)
	// Jacobian sets r = R_u·du + R_d·dd.
	Jacobian(r, du, dd []float64)
	// JacobianT sets gu = R_uᵀ·w and gd = R_dᵀ·w.
	JacobianT(gu, gd, w []float64)
	// Precondition sets du ≈ R_u⁻¹·r by a fixed linear map, which may be exact.
	Precondition(du, r []float64)
	// PreconditionT applies the transpose of that map: w ≈ R_u⁻ᵀ·gu.
	PreconditionT(w, gu []float64)
}

// Constrained is a problem with constraints c beside the PDE.
type Constrained interface {
	// Constraints sets c.
	Constraints(c []float64)
	// ConstraintJacobian sets dc = c_u·du + c_d·dd.
	ConstraintJacobian(dc, du, dd []float64)
	// ConstraintJacobianT sets gu = c_uᵀ·w and gd = c_dᵀ·w.
	ConstraintJacobianT(gu, gd, w []float64)
}

// Weights are the coefficients of a Lagrangian σ·f + λᵀR + μᵀc.
type Weights struct {
	Objective   float64   // σ
	Adjoint     []float64 // λ; nil is zero
	Multipliers []float64 // μ; nil is zero
}

// SecondOrder is a problem that knows its second derivatives. Without them the
// optimisers take differences of first derivatives.
type SecondOrder interface {
	// Hessian sets (hu, hd) = ∇²(σ·f + λᵀR + μᵀc)·(du, dd).
	Hessian(hu, hd, du, dd []float64, w Weights)
}

// Bounded is a problem with bounds on the design.
type Bounded interface {
	// Bounds tightens lower and upper, which arrive as −Inf and +Inf.
	Bounds(lower, upper []float64)
}

// Metric is a problem whose design has an inner product other than the
// Euclidean one, given by a fixed symmetric positive definite M. With the mass
// matrix of a discretised function, iteration counts do not grow with the mesh.
type Metric interface {
	// Riesz sets gradient = M⁻¹·derivative.
	Riesz(gradient, derivative []float64)
}

// DesignPreconditioner is a problem that can approximate the inverse of its
// reduced Hessian. The fallback is the Riesz map.
type DesignPreconditioner interface {
	// PreconditionDesign sets dd ≈ W_z⁻¹·gd by a fixed symmetric positive definite map.
	PreconditionDesign(dd, gd []float64)
}

// DesignExtender is a problem whose design preconditioner can carry a smooth step on into
// the state. An approximate state solve errs in proportion to its right-hand side, which
// is far smaller for such a step than for one that stops dead at a boundary.
type DesignExtender interface {
	// DesignExtension returns a fixed symmetric positive semidefinite map from the
	// derivatives (gu, gd) to the step (du, dd), or on all ranks nil. With gu = 0
	// its dd is that of PreconditionDesign.
	DesignExtension() func(du, dd, gu, gd []float64)
}

// DesignLifter is a problem in which a design is best moved together with some states. It
// serves the same end as [DesignExtender], for a step that any preconditioner has found.
type DesignLifter interface {
	// DesignLifting returns a fixed linear map from a step of the design to one of the
	// state, and its transpose; or on all ranks nil.
	DesignLifting() (lift, transposed krylov.Operator)
}

// AdjointShifter is a problem whose Hessian W_uu is largely R_uᵀ·G + G·R_u for a cheap symmetric G, as when
// the objective is the PDE's own energy. A preconditioner that drops W_uu loses little if it works on λ + G·u.
type AdjointShifter interface {
	// AdjointShift returns the function that sets dst = w − G·u, where dst may be w; or on all ranks nil.
	AdjointShift() func(dst, w, u []float64)
}

// FullSpacePreconditioner is a problem that may approximate the inverse of its whole KKT matrix better than
// one from its other preconditioners would. It is not asked if there are constraints beside the PDE and bounds.
type FullSpacePreconditioner interface {
	// KKTInverse returns a linear map close to the inverse of [FusedKKT]'s matrix at whichever point is current, without
	// the rows and columns of the design's entries that bounds hold. A symmetric one allows shorter recurrences.
	// It may be nil on all ranks; that and its symmetry must not depend on held.
	KKTInverse(held []bool) (inverse krylov.Operator, symmetric bool)
}

// KKTPreconditioner is a problem with equalities that can approximate the inverse
// of its reduced KKT matrix. It takes the place of the design preconditioner.
type KKTPreconditioner interface {
	// PreconditionKKT sets dst ≈ [G Jᵀ; J 0]⁻¹·x, where J = dc/dd and G is any
	// approximation of the Hessian that is positive definite on the null space of
	// J. Both vectors hold the design and then the constraints. It may iterate,
	// to the relative tolerance, with the products by J and Jᵀ that it is given;
	// their PDE solves are counted.
	PreconditionKKT(dst, x []float64, jacobian, transposed krylov.Operator, tolerance float64)
}

// StateSolver is a problem with its own solver for R = 0. The fallback is Newton-Krylov.
type StateSolver interface {
	// SolveState improves state until it solves the PDE for this design to the
	// relative tolerance. The current point is undefined afterwards.
	SolveState(state, design []float64, tolerance float64) error
}

// LinearSolver is a problem with its own solver for the linearised PDE. The
// fallback is GMRES with Precondition.
type LinearSolver interface {
	// Solve sets du = R_u⁻¹·r, to the relative tolerance.
	Solve(du, r []float64, tolerance float64) error
	// SolveT sets w = R_u⁻ᵀ·gu, to the relative tolerance.
	SolveT(w, gu []float64, tolerance float64) error
}

// FusedKKT is a problem that multiplies by its whole KKT matrix faster than by
// the parts.
type FusedKKT interface {
	// KKT sets dst = [W Aᵀ; A 0]·x, where W is the Hessian of f + adjointᵀR and
	// A = [R_u R_d]. Both vectors hold state, design and adjoint, in that order.
	KKT(dst, x, adjoint []float64)
}

// Quadratic is a problem that may have a quadratic objective and linear
// constraints, so that one Newton step solves it.
type Quadratic interface {
	// IsQuadratic reports whether it has. Not collective.
	IsQuadratic() bool
}

// Continuable is a problem that can be reached through easier ones.
type Continuable interface {
	// Continue selects the problem for t in [0, 1]: the easiest at 0 and the
	// stated one at 1, which holds until the first call. The current point is
	// undefined afterwards.
	Continue(t float64)
}

// Dampable is a nonlinear problem whose design may be so cheap that Newton steps overshoot, as in a fit to data.
// Any constraints beside the PDE should be linear.
type Dampable interface {
	// DesignDamping returns a function that adds (μ/2)‖d‖² to the objective, for its Hessian and the preconditioners;
	// or on all ranks nil. In that norm a step of the design is about as large as its effect on the objective's other
	// terms. Values and gradients are asked for only while μ is 0.
	DesignDamping() func(mu float64)
}

// Keyed is a problem whose partition is not a cut of one fixed global order.
// Its keys let a checkpoint be read on another number of ranks.
type Keyed interface {
	// Keys names every local entry by a number that is unique within its vector
	// and does not depend on the partition.
	Keys() (states, designs, constraints []int64)
}

// Stateless supplies the PDE's methods to a [Problem] that has none. Embed it.
type Stateless struct{}

// Residual does nothing.
func (Stateless) Residual([]float64) {}

// Jacobian does nothing.
func (Stateless) Jacobian(_, _, _ []float64) {}

// JacobianT sets gd = 0.
func (Stateless) JacobianT(_, gd, _ []float64) { clear(gd) }

// Precondition does nothing.
func (Stateless) Precondition(_, _ []float64) {}

// PreconditionT does nothing.
func (Stateless) PreconditionT(_, _ []float64) {}
