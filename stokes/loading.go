package stokes

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/vec"
)

// hydrostatic is a linear pressure, in the case's units, that balances the mean
// body force and the mean normal traction. The state holds only the rest: gravity
// or an atmospheric outlet pressure can exceed what moves the fluid a millionfold,
// and would otherwise use up the tolerance. On straight cells P1 pressures hold it
// exactly, so the discrete solution does not change.
type hydrostatic struct {
	centre, gradient [3]float64
	level            float64 // at the centre
}

func (h *hydrostatic) at(x [3]float64) float64 {
	vec.Axpy(x[:], -1, h.centre[:])
	return h.level + dot3(h.gradient[:], x[:])
}

// findHydrostatic takes the means. Collective.
func (p *Problem) findHydrostatic(s *sampler, force []float64) {
	h, space := &p.hydrostatic, p.space
	if force != nil {
		space.Update(force)
		const centre, mean, volume = 0, 3, 6
		sums := make([]float64, 7)
		for e := range space.Cells() {
			nodes := space.Nodes(e)
			v, edges := space.Cell(e).Volume, nodes[p.shape.Corners:]
			for _, n := range edges {
				vec.Axpy(sums[centre:][:3], v/float64(len(edges)), space.Points[n][:])
				vec.Axpy(sums[mean:][:3], v/float64(len(edges)), force[4*n:][:3])
			}
			sums[volume] += v
		}
		p.comm.Allreduce(dist.Sum, sums)
		vec.Scale(h.centre[:], 1/sums[volume], sums[centre:][:3])
		vec.Scale(h.gradient[:], 1/sums[volume], sums[mean:][:3])
	}
	const pressure, area = 0, 1
	sums := make([]float64, 2)
	for i := range space.Faces {
		if f := &space.Faces[i]; p.boundaries.ofFace(f).open {
			for a := range f.AllNodes() {
				sums[pressure] -= f.Weight(a) * space3.Dot(p.traction(s, f, a), f.NormalAt(a))
			}
			sums[area] += f.Area
		}
	}
	if p.comm.Allreduce(dist.Sum, sums); sums[area] > 0 {
		h.level = sums[pressure] / sums[area]
	}
}

// traction returns the traction on an open face at its node a, less the hydrostatic one.
func (p *Problem) traction(s *sampler, f *fem.Face, a int) (traction [3]float64) {
	b, node, normal := p.boundaries.ofFace(f), f.Nodes[a], f.NormalAt(a)
	switch data := b.facing(normal); {
	case b.Kind == Traction:
		traction = s.at(data.Value, node, b.name)
	case b.Kind == Pressure && data.Pressure != nil:
		traction = s.at(func(x [3]float64) [3]float64 { return space3.Scale(-data.Pressure(x), normal) }, node, b.name)
	}
	vec.Axpy(traction[:], p.hydrostatic.at(p.space.Points[node]), normal[:])
	return traction
}

// sampleLoads sets the body force's and the tractions' terms, in the case's unit
// of velocity, and returns the largest velocity that they suggest on this rank. Collective.
func (p *Problem) sampleLoads(c *Case, s *sampler) (speed float64) {
	// In a pipe a pressure gradient G drives the mean velocity G·D²/(32ν).
	const poiseuille = 1.0 / 32
	var force []float64
	if c.BodyForce != nil {
		force = s.interpolate(c.BodyForce, "the body force")
	}
	p.findHydrostatic(s, force)
	scale := p.units.length / p.units.viscosity
	if force != nil {
		for n := range p.space.Points {
			vec.Axpy(force[4*n:][:3], -1, p.hydrostatic.gradient[:])
		}
		speed = poiseuille * scale * p.units.length * largest(force)
		p.bodyLoad = fem.NewField[float64](p.space)
		p.elements.Apply(fem.Mass(p.bodyLoad, scale*p.units.length, force))
		if c.NavierStokes && c.Stabilised {
			p.bodyForce = force
			vec.Scale(force, scale*p.units.length, force)
		}
	}
	load, strongest := p.y[0], 0.0
	for i := range p.space.Faces {
		if f := &p.space.Faces[i]; p.boundaries.ofFace(f).open {
			for k := range f.AllNodes() {
				traction := p.traction(s, f, k)
				strongest = max(strongest, largest(traction[:]))
				for a, n := range f.AllNodes() {
					vec.Axpy(load[4*n:][:3], scale*f.Mass(a, k), traction[:])
				}
			}
		}
	}
	if p.comm.Any(strongest > 0) {
		p.space.Collect(load)
		p.tractionLoad, p.y[0] = load, fem.NewField[float64](p.space)
	}
	return max(speed, poiseuille*scale*strongest)
}
