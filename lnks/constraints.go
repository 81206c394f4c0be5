package lnks

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// mostConstraints limits those beside the PDE. Each costs an approximate adjoint solve in every
// Newton step, and a state vector if it depends on the state.
const mostConstraints = 32

// constraints holds what the preconditioner knows of the few constraints beside the PDE.
// Its lists are of all ranks' constraints.
type constraints struct {
	layout *vec.Layout
	// adjoints holds R_u⁻ᵀ·∇_u c, which is nil for a constraint on the design alone.
	adjoints [][]float64
	all      []float64
	// The constraints' parts of a product.
	state, design, local []float64
}

// newConstraints returns nil if there are none.
func newConstraints(s *space) *constraints {
	m := s.full.Global().Constraints()
	if m == 0 {
		return nil
	}
	local := s.full.Sizes().Constraints()
	return &constraints{
		layout: vec.NewLayout(s.full.Comm(), local), adjoints: make([][]float64, m), all: make([]float64, m),
		state: s.newState(), design: s.newDesign(), local: make([]float64, local),
	}
}

// own returns this rank's part of a list.
func (c *constraints) own(all []float64) []float64 { return all[c.layout.First():][:c.layout.Local()] }

// differentiate sets the gradient of constraint j in the work vectors.
func (c *constraints) differentiate(f *opt.Full, j int) {
	clear(c.all)
	c.all[j] = 1
	f.ConstraintJacobianT(c.state, c.design, c.own(c.all))
}

// fitConstraints gives the design's preconditioner the reduced gradients of the constraints, by the solves of k.
func (k *schur) fitConstraints() {
	c := k.constraints
	if c == nil {
		return
	}
	k.design.border.gradients = nil
	for j := range c.adjoints {
		c.differentiate(k.full, j)
		gradient := slices.Clone(c.design)
		c.adjoints[j] = nil
		if vec.NormInf(k.comm, c.state) > 0 {
			c.adjoints[j] = k.newState()
			k.reduce(gradient, c.adjoints[j], c.state, c.design)
		}
		k.design.border.gradients = append(k.design.border.gradients, gradient)
	}
}

// targets returns what the design's step must add to each constraint, once the state's has met r_λ.
func (c *constraints) targets(rc, rm []float64) []float64 {
	clear(c.all)
	copy(c.own(c.all), rm)
	for j, adjoint := range c.adjoints {
		if adjoint != nil {
			c.all[j] -= floats.Dot(adjoint, rc)
		}
	}
	c.layout.Comm().Allreduce(dist.Sum, c.all)
	return c.all
}

// take puts all multipliers into a step.
func (c *constraints) take(adjoint, multipliers, all []float64) {
	copy(multipliers, c.own(all))
	for j, response := range c.adjoints {
		if response != nil {
			vec.Axpy(adjoint, -all[j], response)
		}
	}
}

// inForce returns, for all ranks' constraints, whether they are not idle.
func (s *solver) inForce() (inForce []bool) {
	c := s.constraints
	if c == nil {
		return nil
	}
	clear(c.all)
	for i, side := range s.idle {
		c.own(c.all)[i] = float64(side)
	}
	s.comm.Allreduce(dist.Sum, c.all)
	for _, side := range c.all {
		inForce = append(inForce, side == 0)
	}
	return inForce
}

// addConstraints completes a product with the KKT matrix.
func (s *solver) addConstraints(dst, x []float64) {
	c := s.constraints
	du, dd, _ := s.split(x)
	hu, hd, _ := s.split(dst)
	add := func() {
		vec.Axpy(hu, 1, c.state)
		vec.Axpy(hd, 1, c.design)
	}
	s.full.ConstraintJacobianT(c.state, c.design, s.multipliersOf(x))
	add()
	if !s.quadratic {
		s.full.Hessian(c.state, c.design, du, dd, opt.Weights{Multipliers: s.multipliersOf(s.at.z)})
		add()
	}
	s.full.ConstraintJacobian(s.multipliersOf(dst), du, dd)
}

// constraintExcess compares what each constraint misses with the size of its terms, ‖∇c‖·‖x‖ in state and design.
func (s *solver) constraintExcess(u, d []float64) (excess float64) {
	c := s.constraints
	if c == nil {
		return 0
	}
	s.design.approximate().fitConstraints()
	// What the PDE's residual hides counts too, unless an inequality has room for it.
	hidden := slices.Clone(c.own(c.targets(s.adjointOf(s.at.residual), s.multipliersOf(s.at.residual))))
	clear(c.all)
	for i, miss := range s.violations(s.at) {
		if s.isIdle(s.at, i) {
			hidden[i] = max(hidden[i], 0)
		}
		c.own(c.all)[i] = max(math.Abs(miss), math.Abs(hidden[i]))
	}
	s.comm.Allreduce(dist.Sum, c.all)
	for j, miss := range slices.Clone(c.all) {
		c.differentiate(s.full, j)
		terms := vec.Norm(s.comm, c.state)*vec.Norm(s.comm, u) + vec.Norm(s.comm, c.design)*vec.Norm(s.comm, d)
		excess = max(excess, miss/(s.settings.Tolerance*scaling.RowScale(cmp.Or(terms, 1), s.settings.Tolerance)))
	}
	return excess
}

// constrainedStep is the quasi-Newton step of a problem with constraints: the factorisation P₂
// with exact solves. It meets the linearised constraints, so a penalty makes it descend.
func (s *solver) constrainedStep() bool {
	k := s.exact()
	s.design.prepare()
	k.fitConstraints()
	s.design.refresh()
	k.Apply(s.step, s.at.residual)
	slope, misses := -vec.Dot(s.comm, s.at.residual, s.step), s.at.feasibility*s.at.feasibility
	if misses > 0 {
		s.stage.penalty = max(s.stage.penalty, 2*slope/misses)
	}
	m := merit{lagrangian: 1, penalty: s.stage.penalty, lagrangianSlope: slope, slope: slope - s.stage.penalty*misses, orResidual: true}
	return s.search(m, 1e-12) > 0
}
