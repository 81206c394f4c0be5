package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// units are those in which the problem is solved. In them ν = 1, so the same
// flow gives the same numbers whatever units the case is written in.
type units struct {
	length    float64 // the hydraulic diameter 4V/S
	velocity  float64 // the largest that the data suggest
	viscosity float64
	objective float64
}

func (u units) pressure() float64 { return u.viscosity * u.velocity / u.length }
func (u units) force() float64    { return u.pressure() / u.length }

// sampler evaluates the case's fields, and keeps the first error and the
// largest velocity that they suggest.
type sampler struct {
	points [][3]float64
	speed  float64
	err    error
}

// at returns a field at a node. One unit of it drives the velocity given by response.
func (s *sampler) at(f Field, node int32, response float64, what string) [3]float64 {
	if f == nil {
		return [3]float64{}
	}
	v := f(s.points[node])
	size := max(math.Abs(v[0]), math.Abs(v[1]), math.Abs(v[2]))
	if !(size <= math.MaxFloat64) {
		if s.err == nil {
			s.err = input.Errorf("%s is not finite at %.6g: it is %g", what, s.points[node], v)
		}
		return [3]float64{}
	}
	s.speed = max(s.speed, response*size)
	return v
}

func (s *sampler) interpolate(space *fem.Space, f Field, response float64, what string) []float64 {
	field := fem.NewField[float64](space)
	for n := range int32(space.Owned) {
		setVelocity(field, n, s.at(f, n, response, what))
	}
	return field
}

func velocityOf(field []float64, node int32) [3]float64 { return [3]float64(field[4*node:]) }

func setVelocity(field []float64, node int32, u [3]float64) { *(*[3]float64)(field[4*node:]) = u }

// sampleData interpolates the boundary velocities, the target and the loads, and
// chooses the velocity unit. Collective.
func (p *Problem) sampleData(c *Case) error {
	space, s := p.space, sampler{points: p.space.Points}
	p.point = fem.NewField[float64](space)
	for n := int32(space.Free + space.Controlled); n < int32(space.Owned); n++ {
		if b := p.boundaries.ofMark(space.Marks[n]); b.Kind == Velocity {
			setVelocity(p.point, n, s.at(b.Value, n, 1, b.name))
		}
	}
	if c.Objective == Tracking {
		p.target = s.interpolate(space, c.Target, 1, "the target")
	}
	p.sampleLoads(c, &s)
	if err := p.comm.Agree(s.err); err != nil {
		return err
	}
	if p.units.velocity = p.comm.Reduce(dist.Max, s.speed); p.units.velocity == 0 {
		p.units.velocity = p.units.viscosity / p.units.length
	}
	for _, field := range [][]float64{p.point, p.target, p.bodyLoad, p.tractionLoad} {
		for i := range field {
			field[i] /= p.units.velocity
		}
	}
	return nil
}

// sampleLoads sets the body force's and the tractions' terms, in the case's unit of velocity.
func (p *Problem) sampleLoads(c *Case, s *sampler) {
	// In a pipe a pressure gradient G drives the mean velocity G·D²/(32ν).
	const poiseuille = 1.0 / 32
	length, nu := p.units.length, p.units.viscosity
	if c.BodyForce != nil {
		scale := length * length / nu
		p.bodyLoad = fem.NewField[float64](p.space)
		p.elements.Apply(fem.Mass(p.bodyLoad, scale, s.interpolate(p.space, c.BodyForce, poiseuille*scale, "the body force")))
	}
	load, scale, loaded := p.y[0], length/nu, false
	for i := range p.space.Faces {
		f := &p.space.Faces[i]
		if b := p.boundaries.ofFace(f); b.Kind == Traction {
			loaded = true
			for k, node := range f.Nodes {
				traction := s.at(b.Value, node, poiseuille*scale, b.name)
				for a, n := range f.Nodes {
					vec.Axpy(load[4*n:][:3], scale*f.Mass(a, k), traction[:])
				}
			}
		}
	}
	if p.comm.Any(loaded) {
		p.space.Collect(load)
		p.tractionLoad, p.y[0] = load, fem.NewField[float64](p.space)
	}
}

// weighObjective sets the objective's unit, and the costs of the controls in it.
func (p *Problem) weighObjective(c *Case) {
	u := &p.units
	length, speed2 := u.length, u.velocity*u.velocity
	if u.objective = speed2 * length; c.Objective == Tracking {
		u.objective *= length * length
	}
	p.boundaryNorm2 = speed2 * length * length
	p.forceNorm2 = u.force() * u.force() * length * length * length
	p.boundaryCost, p.forceCost = c.Rho*p.boundaryNorm2/u.objective, c.Rho*p.forceNorm2/u.objective
}
