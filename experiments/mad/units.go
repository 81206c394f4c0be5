package main

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// The paper's grid.
const coefficients, nodes = 5, 31

// α and β have units, which the paper does not give. The authors' code
// (github.com/OptimalDesignLab/ElasticNozzleMDO) measures pressure in ρa² at the
// inlet, where ours is in ½ρu², and multiplies the objective by a weight.
const (
	inletMach    = 0.2395
	pressureUnit = inletMach * inletMach / 2
)

// idf is all that the nozzle implements.
type idf interface {
	opt.Problem
	opt.Constrained
	opt.SecondOrder
	opt.StateSolver
	opt.LinearSolver
	opt.KKTPreconditioner
}

// rescaled is the nozzle, on one rank, in the authors' units. The last entries of
// its design and of its constraints are pressures.
type rescaled struct {
	idf
	objective           float64 // the factor on f
	design, constraints []float64
}

func inAuthorsUnits(p idf, weight float64) *rescaled {
	n := p.Sizes()
	return &rescaled{p, weight * pressureUnit * pressureUnit, make([]float64, n.Designs), make([]float64, n.Equalities)}
}

// scale multiplies the pressures in v, unless that is nil.
func scale(v []float64, factor float64) {
	if v != nil {
		floats.Scale(factor, v[len(v)-nodes:])
	}
}

// scaled is scale on a copy in the workspace.
func scaled(workspace, v []float64, factor float64) []float64 {
	if v == nil {
		return nil
	}
	copy(workspace, v)
	scale(workspace, factor)
	return workspace
}

func (p *rescaled) ours(design []float64) []float64 { return scaled(p.design, design, 1/pressureUnit) }

func (p *rescaled) Start(state, design []float64) {
	p.idf.Start(state, design)
	scale(design, pressureUnit)
}

func (p *rescaled) MoveTo(state, design []float64) error { return p.idf.MoveTo(state, p.ours(design)) }

func (p *rescaled) SolveState(state, design []float64, tolerance float64) error {
	return p.idf.SolveState(state, p.ours(design), tolerance)
}

func (p *rescaled) Objective() float64 { return p.objective * p.idf.Objective() }

// Gradient leaves gd alone, as it is zero.
func (p *rescaled) Gradient(gu, gd []float64) {
	p.idf.Gradient(gu, gd)
	vec.Scale(gu, p.objective, gu)
}

func (p *rescaled) Jacobian(r, du, dd []float64) { p.idf.Jacobian(r, du, p.ours(dd)) }

func (p *rescaled) JacobianT(gu, gd, w []float64) {
	p.idf.JacobianT(gu, gd, w)
	scale(gd, 1/pressureUnit)
}

func (p *rescaled) Constraints(c []float64) {
	p.idf.Constraints(c)
	scale(c, pressureUnit)
}

func (p *rescaled) ConstraintJacobian(dc, du, dd []float64) {
	p.idf.ConstraintJacobian(dc, du, p.ours(dd))
	scale(dc, pressureUnit)
}

func (p *rescaled) ConstraintJacobianT(gu, gd, w []float64) {
	p.idf.ConstraintJacobianT(gu, gd, scaled(p.constraints, w, pressureUnit))
	scale(gd, 1/pressureUnit)
}

func (p *rescaled) Hessian(hu, hd, du, dd []float64, w opt.Weights) {
	w.Objective, w.Multipliers = p.objective*w.Objective, scaled(p.constraints, w.Multipliers, pressureUnit)
	p.idf.Hessian(hu, hd, du, p.ours(dd), w)
	scale(hd, 1/pressureUnit)
}
