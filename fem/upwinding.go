package fem

import "github.com/lnks-solver/lnks/internal/kernels/element"

// Upwinding is the streamline upwinding (SUPG) of the Navier-Stokes equations with unit viscosity:
// on each cell, the momentum equation's residual tested with τ·Re·(u·∇)v. It takes curved cells for straight.
type Upwinding struct {
	// Elements are those that must apply its terms.
	Elements *Elements[float64]
	// Flow and Force are fields whose ghosts are up to date. The caller may change their entries.
	Flow, Force []float64
}

// NewUpwinding returns the term on some elements.
func NewUpwinding(e *Elements[float64], flow, force []float64) *Upwinding {
	if len(e.curved.cells) > 0 {
		e = straighten(e, e.halos)
	}
	return &Upwinding{e, flow, force}
}

func (u *Upwinding) term(kernel *element.Kernel[float64], y []float64, reynolds float64, x, adjoint []float64) Term[float64] {
	t := newTerm(kernel, y, reynolds, x, u.Flow)
	t.fields.X[element.Force], t.fields.X[element.Adjoint] = u.Force, adjoint
	return t
}

// Residual is the term at the flow.
func (u *Upwinding) Residual(y []float64, reynolds float64) Term[float64] {
	return u.term(&element.Upwinding, y, reynolds, nil, nil)
}

// Jacobian is its derivative along x.
func (u *Upwinding) Jacobian(y []float64, reynolds float64, x []float64) Term[float64] {
	return u.term(&element.UpwindingJacobian, y, reynolds, x, nil)
}

// JacobianT is the transpose of Jacobian.
func (u *Upwinding) JacobianT(y []float64, reynolds float64, x []float64) Term[float64] {
	return u.term(&element.UpwindingJacobianT, y, reynolds, x, nil)
}

// Hessian is the derivative along x of JacobianT of an adjoint.
func (u *Upwinding) Hessian(y []float64, reynolds float64, x, adjoint []float64) Term[float64] {
	return u.term(&element.UpwindingHessian, y, reynolds, x, adjoint)
}
