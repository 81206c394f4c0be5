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
	depth     float64 // the length, or in a plane 1: integrals there are for unit depth
	velocity  float64 // the largest that the data suggest
	viscosity float64
	objective float64
}

func (u units) pressure() float64 { return u.viscosity * u.velocity / u.length }
func (u units) area() float64     { return u.length * u.depth }
func (u units) force() float64    { return u.pressure() / u.length }

// sampler evaluates the case's fields, and keeps the first error.
type sampler struct {
	space *fem.Space
	err   error
}

func (s *sampler) at(f Field, node int32, what string) [3]float64 {
	if f == nil {
		return [3]float64{}
	}
	v := f(s.space.Points[node])
	if s.space.Plane {
		v[2] = 0
	}
	if !isFinite(largest(v[:])) {
		if s.err == nil {
			s.err = input.Errorf("%s is not finite at %.6g: it is %g", what, s.space.Points[node], v)
		}
		return [3]float64{}
	}
	return v
}

func (s *sampler) interpolate(f Field, what string) []float64 {
	field := fem.NewField[float64](s.space)
	for n := range int32(s.space.Owned) {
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

// sampleData interpolates the boundary velocities, the terms' data and the loads,
// and chooses the velocity unit. Collective.
func (p *Problem) sampleData(c *Case) error {
	space, s := p.space, sampler{space: p.space}
	p.point = fem.NewField[float64](space)
	p.prescribeVelocities(&s)
	if err := p.prescribeFlowRates(); err != nil {
		return err
	}
	if err := p.makeTerms(&s); err != nil {
		return err
	}
	speed := max(p.sampleLoads(c, &s), largest(p.point[4*space.Free:]))
	for _, t := range p.terms {
		speed = max(speed, t.speed())
	}
	if err := p.comm.Agree(s.err); err != nil {
		return err
	}
	p.units.velocity = p.comm.Reduce(dist.Max, speed)
	if p.units.velocity == 0 {
		p.units.velocity = p.units.viscosity / p.units.length
		p.note("no velocity, flow rate, difference of pressures or force is given, so without control the fluid is at rest")
	}
	p.noteRims()
	for _, field := range [][]float64{p.point, p.bodyLoad, p.bodyForce, p.tractionLoad} {
		divide(field, p.units.velocity)
	}
	p.weighTerms()
	return nil
}

func divide(field []float64, unit float64) {
	for i := range field {
		field[i] /= unit
	}
}

func addIdentity(block []float64, scale float64) {
	block[0], block[4], block[8] = block[0]+scale, block[4]+scale, block[8]+scale
}

// cornerShare returns a corner's entry in the lumped P1 mass matrix of a face.
func cornerShare(f *fem.Face) float64 { return f.Area / float64(len(f.Corners())) }
