package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// The places of the integrals over the faces with one label, after the three of the force.
const fluxSum, pressureSum, areaSum, sumsPerLabel = 3, 4, 5, 6

// Loads moves to an iterate and returns the flux through, the force on and the mean
// pressure at each surface group that has boundary faces. Collective.
//
// The forces are the reactions of the discrete equations, which converge about
// twice as fast as integrals of the stress. Where groups share a node, each gets
// the integral of its own stress, and those that hold the node split the rest by area.
func (p *Problem) Loads(it opt.Iterate) []Load {
	p.visit(it)
	return p.loadsByGroup(p.loadsByLabel())
}

// loadsByLabel returns the integrals of the current flow. Collective.
func (p *Problem) loadsByLabel() []float64 {
	s := p.space
	rest := slices.Clone(p.imbalance())
	clear(p.y[0])
	sums := make([]float64, sumsPerLabel*len(p.labels))
	for i := range s.Faces {
		f := &s.Faces[i]
		sum := sums[sumsPerLabel*f.Label:]
		sum[fluxSum] += f.Flux(p.point)
		sum[areaSum] += f.Area
		for k, n := range f.Corners() {
			for a := range f.AllNodes() {
				sum[pressureSum] += f.Moment(a, k) * p.point[4*n+3]
			}
		}
		moments := p.tractionMoments(f)
		for a, n := range f.AllNodes() {
			hydrostatic, normal, share := p.hydrostatic.at(s.Points[n])/p.units.pressure(), f.FluxWeight(a), moments[a]
			sum[pressureSum] += f.Weight(a) * hydrostatic
			vec.Axpy(sum[:3], hydrostatic, normal[:])
			vec.Axpy(sum[:3], -1, share[:])
			vec.Axpy(rest[4*n:][:3], -1, share[:])
		}
	}
	p.shareReactions(sums, rest)
	p.comm.Allreduce(dist.Sum, sums)
	return sums
}

// eachHolder visits the nodes of the local faces that have a share in those nodes' reactions.
func (p *Problem) eachHolder(visit func(f *fem.Face, node int32)) {
	s := p.space
	for i := range s.Faces {
		f := &s.Faces[i]
		b := p.boundaries.ofFace(f)
		for _, n := range f.AllNodes() {
			if b.holds || b.confines() && s.Marks[n] == 0 {
				visit(f, n)
			}
		}
	}
}

// shareReactions takes from the forces what the faces' stresses leave of each node's
// reaction. The field of those is not yet collected, and is overwritten. Collective.
func (p *Problem) shareReactions(sums, rest []float64) {
	s := p.space
	const area = 3 // in the pressure's place
	for n := range s.Points {
		rest[4*n+area] = 0
	}
	p.eachHolder(func(f *fem.Face, n int32) { rest[4*n+area] += f.Area })
	s.Collect(rest)
	s.Update(rest)
	p.eachHolder(func(f *fem.Face, n int32) {
		vec.Axpy(sums[sumsPerLabel*f.Label:][:3], -f.Area/rest[4*n+area], rest[4*n:][:3])
	})
}

func (p *Problem) loadsByGroup(sums []float64) (loads []Load) {
	area := p.units.area()
	for _, group := range append([]mesh.Group{{}}, p.surfaces...) {
		var total [sumsPerLabel]float64
		for label, tags := range p.labels {
			if inGroup(tags, group.Tag) {
				vec.Axpy(total[:], 1, sums[sumsPerLabel*label:][:sumsPerLabel])
			}
		}
		if total[areaSum] > 0 {
			loads = append(loads, Load{
				Tag: group.Tag, Name: group.Name,
				Flux:         total[fluxSum] * p.units.velocity * area,
				Force:        space3.Scale(p.units.pressure()*area, space3.Vector(total[:3])),
				MeanPressure: total[pressureSum] / total[areaSum] * p.units.pressure(),
			})
		}
	}
	return loads
}

// tractionMoments returns ∫t·φₐ over a face. The traction t is the prescribed one
// in the directions that are free, and that of the current flow in the others.
func (p *Problem) tractionMoments(f *fem.Face) (moments [6][3]float64) {
	moments = p.stressMoments(f, p.point)
	if !p.boundaries.ofFace(f).open {
		return moments
	}
	for k := range f.AllNodes() {
		traction := p.traction(&sampler{space: p.space}, f, k)
		for a := range f.AllNodes() {
			vec.Axpy(moments[a][:], f.Mass(a, k)/p.units.pressure(), traction[:])
		}
	}
	return moments
}

// stressMoments returns the part of those that is linear in a flow.
func (p *Problem) stressMoments(f *fem.Face, flow []float64) (moments [6][3]float64) {
	for k := range f.Corners() {
		reaction := p.boundaries.ofFace(f).heldPart(p.space.TractionAt(f, flow, k), f.NormalAt(k))
		for a := range f.AllNodes() {
			vec.Axpy(moments[a][:], f.Moment(a, k), reaction[:])
		}
	}
	return moments
}

// wallShear returns, at each node of the faces that hold the velocity, the mean of
// the tangential tractions of the fluid on them. Collective.
func (p *Problem) wallShear() [][3]float64 {
	walls := patch.New(p.space, func(f *fem.Face) bool { return p.boundaries.ofFace(f).holds })
	return p.velocities(walls.Mean(func(f *fem.Face, a int) space3.Vector {
		return space3.Reject(p.space.TractionAt(f, p.point, a), f.NormalAt(a))
	}), -p.units.pressure())
}
