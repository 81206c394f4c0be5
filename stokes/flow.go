package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Flow moves to an iterate and returns its fields in the case's units. A missing
// design or adjoint is zero. Collective.
func (p *Problem) Flow(it opt.Iterate) *Flow {
	s, u := p.space, p.units
	flow := &Flow{Points: s.Points, Tets: s.Tets, Loads: p.Loads(it)}
	flow.Objective, flow.ControlNorm = p.Evaluate(it)
	flow.Velocity, flow.Pressure = p.velocities(p.point, u.velocity), p.pressures(p.point, u.pressure())
	for n, x := range s.Points {
		flow.Pressure[n] += p.hydrostatic.at(x)
	}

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
	area := u.length * u.length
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
	for _, nodes := range p.space.Tets {
		for _, n := range nodes[:4] {
			values[n] = unit * field[4*n+3]
		}
		for i, ends := range mesh.EdgeVertices {
			values[nodes[4+i]] = (values[nodes[ends[0]]] + values[nodes[ends[1]]]) / 2
		}
	}
	return values
}

// Loads moves to an iterate and returns the flux through, and the force on, each
// surface group that has boundary faces. Collective.
//
// The forces are the reactions of the discrete equations, which converge about
// twice as fast as integrals of the stress. Where groups share a node, each gets
// the integral of its own stress, and they split the rest by area.
func (p *Problem) Loads(it opt.Iterate) []Load {
	p.visit(it)
	s := p.space
	rest := slices.Clone(p.imbalance()) // the pressure's place will hold the node's area
	clear(p.y[0])
	for n := range s.Points {
		rest[4*n+3] = 0
	}
	const flux, faces, perLabel = 3, 4, 5
	sums := make([]float64, perLabel*len(p.labels))
	for i := range s.Faces {
		f := &s.Faces[i]
		sum := sums[perLabel*f.Label:]
		sum[flux] += f.Flux(p.point)
		sum[faces]++
		for _, n := range f.Nodes[:3] {
			vec.Axpy(sum[:3], f.Area/3*p.hydrostatic.at(s.Points[n])/p.units.pressure(), f.Normal[:])
		}
		for a, share := range p.tractionMoments(f) {
			vec.Axpy(sum[:3], -1, share[:])
			vec.Axpy(rest[4*f.Nodes[a]:][:3], -1, share[:])
			if p.boundaries.ofFace(f).prescribesVelocity() {
				rest[4*f.Nodes[a]+3] += f.Area
			}
		}
	}
	s.Collect(rest)
	s.Update(rest)
	for i := range s.Faces {
		if f := &s.Faces[i]; p.boundaries.ofFace(f).prescribesVelocity() {
			for _, n := range f.Nodes {
				vec.Axpy(sums[perLabel*f.Label:][:3], -f.Area/rest[4*n+3], rest[4*n:][:3])
			}
		}
	}
	p.comm.Allreduce(dist.Sum, sums)

	var loads []Load
	area := p.units.length * p.units.length
	for _, group := range append([]mesh.Group{{}}, p.surfaces...) {
		var total [perLabel]float64
		for label, tags := range p.labels {
			if slices.Contains(tags, group.Tag) || group.Tag == 0 && len(tags) == 0 {
				vec.Axpy(total[:], 1, sums[perLabel*label:][:perLabel])
			}
		}
		if total[faces] > 0 {
			load := Load{Tag: group.Tag, Name: group.Name, Flux: total[flux] * p.units.velocity * area}
			vec.Scale(load.Force[:], p.units.pressure()*area, total[:3])
			loads = append(loads, load)
		}
	}
	return loads
}

// tractionMoments returns ∫t·φₐ over a face, for the prescribed traction t if
// there is one, and otherwise that of the current flow.
func (p *Problem) tractionMoments(f *fem.Face) (moments [6][3]float64) {
	if p.boundaries.ofFace(f).prescribesVelocity() {
		for k, traction := range p.space.Traction(f, p.point) {
			for a := range moments {
				vec.Axpy(moments[a][:], f.Moment(a, k), traction[:])
			}
		}
		return moments
	}
	for k, n := range f.Nodes {
		traction := p.traction(&sampler{points: p.space.Points}, f, n)
		for a := range moments {
			vec.Axpy(moments[a][:], f.Mass(a, k)/p.units.pressure(), traction[:])
		}
	}
	return moments
}
