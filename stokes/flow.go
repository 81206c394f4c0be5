package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/opt"
)

// Flow moves to an iterate and returns its fields in the case's units. A missing
// design or adjoint is zero. Collective.
func (p *Problem) Flow(it opt.Iterate) *Flow {
	s, u := p.space, p.units
	flow := &Flow{Points: s.Points, Tets: s.Tets, Plane: s.Plane, Triangles: s.Triangles, Loads: p.Loads(it)}
	flow.Objective, flow.ControlNorm = p.Evaluate(it)
	flow.Terms = p.termValues()
	if p.topology != nil {
		flow.Density = slices.Clone(p.topology.densities)
	}
	flow.Velocity, flow.Pressure = p.velocities(p.point, u.velocity), p.pressures(p.point, u.pressure())
	for n, x := range s.Points {
		flow.Pressure[n] += p.hydrostatic.at(x)
	}

	flow.Notes = p.warnOfOpenings(func(passage passage) bool { return passage.in > passage.out })
	flow.WallShear = p.wallShear()
	for _, c := range p.controls {
		c.report(flow, c.of(p.design))
	}

	adjoint := p.x[0]
	if len(it.Adjoint) == 0 {
		it.Adjoint = nil
	}
	p.pack(adjoint, it.Adjoint, nil)
	s.Update(adjoint)
	// The adjoints are the objective's derivatives by a force and by a flux.
	area := u.area()
	flow.AdjointVelocity = p.velocities(adjoint, u.objective/(u.pressure()*area))
	flow.AdjointPressure = p.pressures(adjoint, u.objective/(u.velocity*area))
	return flow
}

func (p *Problem) velocities(field []float64, unit float64) [][3]float64 {
	values := make([][3]float64, len(p.space.Points))
	for n := range values {
		values[n] = [3]float64{unit * field[4*n], unit * field[4*n+1], unit * field[4*n+2]}
	}
	return values
}

func (p *Problem) pressures(field []float64, unit float64) []float64 {
	values := make([]float64, len(p.space.Points))
	for e := range p.space.Cells() {
		nodes := p.space.Nodes(e)
		for _, n := range nodes[:p.shape.Corners] {
			values[n] = unit * field[4*n+3]
		}
		for i, ends := range p.shape.Edges {
			values[nodes[p.shape.Corners+i]] = (values[nodes[ends[0]]] + values[nodes[ends[1]]]) / 2
		}
	}
	return values
}
