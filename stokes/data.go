package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/input"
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

// sampler evaluates the case's fields, and keeps the first error.
type sampler struct {
	points [][3]float64
	err    error
}

func (s *sampler) at(f Field, node int32, what string) [3]float64 {
	if f == nil {
		return [3]float64{}
	}
	v := f(s.points[node])
	if !(largest(v[:]) <= math.MaxFloat64) {
		if s.err == nil {
			s.err = input.Errorf("%s is not finite at %.6g: it is %g", what, s.points[node], v)
		}
		return [3]float64{}
	}
	return v
}

func (s *sampler) interpolate(space *fem.Space, f Field, what string) []float64 {
	field := fem.NewField[float64](space)
	for n := range int32(space.Owned) {
		setVelocity(field, n, s.at(f, n, what))
	}
	return field
}

func largest(values []float64) (size float64) {
	for _, v := range values {
		size = max(size, math.Abs(v))
	}
	return size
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
			setVelocity(p.point, n, s.at(b.Value, n, b.name))
		}
	}
	if c.Objective == Tracking {
		p.target = s.interpolate(space, c.Target, "the target")
	}
	speed := max(p.sampleLoads(c, &s), largest(p.point[4*space.Free:]), largest(p.target))
	if err := p.comm.Agree(s.err); err != nil {
		return err
	}
	if p.units.velocity = p.comm.Reduce(dist.Max, speed); p.units.velocity == 0 {
		p.units.velocity = p.units.viscosity / p.units.length
	}
	for _, field := range [][]float64{p.point, p.target, p.bodyLoad, p.tractionLoad} {
		for i := range field {
			field[i] /= p.units.velocity
		}
	}
	return nil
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
