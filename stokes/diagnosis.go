package stokes

import (
	"fmt"
	"math"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// From these on, a finding is named as a cause of a failed solve.
const (
	roundingResidual = 1e-11 // and below
	coarsePeclet     = 10    // |u|·h/(2ν), for the distance h between nodes
	flatRatio        = 0.05  // and below: an element's height over its longest edge
	backflowShare    = 0.01  // of what passes an open boundary
)

// Diagnose moves to the last iterate of a solve that did not converge, and says in words
// for the user where its residual is largest and what is known of the cause. Collective.
func (p *Problem) Diagnose(result opt.Result) string {
	if result.Residual < roundingResidual {
		return "the residual is at the level of rounding errors: ask for a larger tolerance"
	}
	p.visit(result.Iterate)
	findings := []string{p.locateResidual(result.Adjoint)}
	if pressures := p.pressure.Layout.Global(); pressures > p.comm.ReduceInt(dist.Sum, int64(p.free.Size())) {
		findings = append(findings, "the mesh has more pressures than free velocities: refine it")
	}
	if peclet := p.worstElement(p.cellPeclet); peclet.Value > coarsePeclet {
		cure := `refine the mesh there or set stabilisation = "supg"`
		if p.upwinding != nil {
			cure = "refine the mesh there"
		}
		findings = append(findings, fmt.Sprintf("the cell Péclet number reaches %.0f at %.4g: %s, "+
			"though a flow this fast may have no steady state", peclet.Value, peclet.Point, cure))
	}
	if flattest := p.worstElement(p.flatness); 1/flattest.Value < flatRatio {
		findings = append(findings, fmt.Sprintf("the %s at %.4g is %.0f times as long as it is high, which slows multigrid",
			p.shape.Name, flattest.Point, flattest.Value))
	}
	if p.reynolds != 0 {
		findings = append(findings, p.warnOfOpenings(func(passage passage) bool { return passage.in > backflowShare*passage.out })...)
	}
	return strings.Join(findings, "; ")
}

// locateResidual looks at the flow's equations, and at the adjoint's if there is one.
func (p *Problem) locateResidual(adjoint []float64) string {
	residual, equations := make([]float64, p.Sizes().States), "flow's"
	p.Residual(residual)
	if p.comm.Any(len(adjoint) > 0) {
		gradient, reaction := make([]float64, len(residual)), make([]float64, len(residual))
		p.Gradient(gradient, make([]float64, len(p.design)))
		p.JacobianT(reaction, nil, append([]float64{}, adjoint...))
		vec.Axpy(gradient, 1, reaction)
		if vec.Norm(p.comm, gradient) > vec.Norm(p.comm, residual) {
			residual, equations = gradient, "adjoint's"
		}
	}
	field := p.x[0]
	p.pack(field, residual, nil)
	var momentum, mass spot
	for n := range int32(p.space.Owned) {
		momentum.raise(space3.Norm(velocityOf(field, n)), p.space.Points[n])
	}
	for _, n := range p.pressure.Owned() {
		mass.raise(math.Abs(field[4*n+3]), p.space.Points[n])
	}
	momentum, mass = p.highest(momentum), p.highest(mass)
	if mass.Value > momentum.Value {
		return fmt.Sprintf("the residual is largest in the %s balance of mass at %.4g", equations, mass.Point)
	}
	return fmt.Sprintf("the residual is largest in the %s balance of momentum at %.4g", equations, momentum.Point)
}

// worstElement returns the centroid of the element with the highest measure. Collective.
func (p *Problem) worstElement(measure func(t *fem.Cell) float64) spot {
	var worst spot
	for e := range p.space.Cells() {
		shape := p.chord(e)
		worst.raise(measure(new(p.space.Cell(e))), shape.At(shape.Centre()))
	}
	return p.highest(worst)
}

func (p *Problem) cellPeclet(t *fem.Cell) float64 {
	speed := 0.0
	for _, n := range p.space.Nodes(t.Index) {
		speed = max(speed, space3.Norm(velocityOf(p.point, n)))
	}
	shape := p.chord(t.Index)
	return p.reynolds * speed * shape.LongestEdge() / p.units.length / 4
}

// flatness returns an element's longest edge over its least height.
func (p *Problem) flatness(t *fem.Cell) float64 {
	shape := p.chord(t.Index)
	return shape.LongestEdge() / shape.LeastHeight()
}

func (p *Problem) chord(cell int) simplex.Map {
	return p.shape.NewMap(p.space.Points, p.space.Corners(cell))
}
