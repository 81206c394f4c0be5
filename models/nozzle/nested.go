package nozzle

import (
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// nested is the workspace of the IDF preconditioner.
type nested struct {
	gmres       krylov.GMRES
	design, rhs []float64
	splines     int // the local design entries before the coupling variables
	// The products with J and Jᵀ of the current call.
	jacobian, transposed krylov.Operator
}

func newNested(n opt.Sizes) nested {
	return nested{design: make([]float64, n.Designs), rhs: make([]float64, n.Equalities), splines: n.Designs - n.Equalities}
}

// coupling is the square block J_y of the Jacobian, and couplingT its transpose.
type (
	coupling  nested
	couplingT nested
)

func (n *coupling) Apply(dst, y []float64) {
	clear(n.design[:n.splines])
	copy(n.design[n.splines:], y)
	n.jacobian.Apply(dst, n.design)
}

func (n *couplingT) Apply(dst, w []float64) {
	n.transposed.Apply(n.design, w)
	copy(dst, n.design[n.splines:])
}

// PreconditionKKT implements [opt.KKTPreconditioner] by the nested IDF preconditioner.
// The spline coefficients s fix the coupling variables y through the square block
// J_y, the linearised fluid-structure problem. So the block triangular system
//
//	[ I    0    J_sᵀ ] [ s ]   [ x_s ]
//	[ 0    0    J_yᵀ ] [ y ] = [ x_y ]
//	[ J_s  J_y  0    ] [ d ]   [ x_d ]
//
// is solved for d, s and y in turn, with two GMRES solves to the tolerance.
func (p *Problem) PreconditionKKT(dst, x []float64, jacobian, transposed krylov.Operator, tolerance float64) {
	n := &p.nested
	n.jacobian, n.transposed = jacobian, transposed
	settings := krylov.Settings{Tolerance: tolerance, MaxIterations: 20, Unverified: true}
	designs := len(n.design)
	s, y, d := dst[:n.splines], dst[n.splines:designs], dst[designs:]

	n.gmres.Solve(p.comm, d, (*couplingT)(n), nil, x[n.splines:designs], settings)
	transposed.Apply(n.design, d)
	vec.Sum(s, 1, x, -1, n.design)

	clear(y)
	jacobian.Apply(n.rhs, dst[:designs])
	vec.Sum(n.rhs, 1, x[designs:], -1, n.rhs)
	n.gmres.Solve(p.comm, y, (*coupling)(n), nil, n.rhs, settings)
}
