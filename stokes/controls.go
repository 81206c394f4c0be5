package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
)

// controls says where the design acts.
type controls struct {
	faces     []fem.Face             // of the controlled boundary
	near      *fem.Elements[float64] // the elements with a controlled node
	nearNodes []int32

	// region holds the elements with a controlled force, or is nil on all ranks.
	region     *fem.Elements[float64]
	inRegion   []bool // by label
	forceNodes []int32
	force      []float64 // a work field, zero at the other nodes

	lower, upper []float64 // nil on all ranks without a finite bound

	hessianInverse, riesz *designInverse // made at their first use
	damped                bool           // whether hessianInverse has been scaled to the flow preconditioner
}

// findControls locates the controls and evaluates their bounds. Collective.
func (p *Problem) findControls(m *mesh.Mesh, c *Case) error {
	s, controls := p.space, &p.controls
	for i := range s.Faces {
		if p.boundaries.ofFace(&s.Faces[i]).Kind == Control {
			controls.faces = append(controls.faces, s.Faces[i])
		}
	}
	controls.near = s.Elements(func(e int) bool { return slices.ContainsFunc(s.Tets[e][:], p.isControlled) })
	controls.nearNodes = controls.near.Touched()
	if c.Force != nil {
		if err := p.findRegion(m, c.Force.Volumes); err != nil {
			return err
		}
	}
	return p.sampleBounds(c)
}

func (p *Problem) isControlled(node int32) bool {
	mark := p.space.Marks[node]
	return mark > 0 && p.boundaries.ofMark(mark).Kind == Control
}

func (p *Problem) findRegion(m *mesh.Mesh, volumes []int) error {
	s, controls := p.space, &p.controls
	for _, tag := range volumes {
		inGroup := func(label int32) bool { return slices.Contains(m.Labels[label], tag) }
		if !p.comm.Any(slices.ContainsFunc(s.TetLabels, inGroup)) {
			return input.Errorf("volume %s has no tetrahedra, so the force cannot be controlled there", groupName(m.Volumes, tag))
		}
	}
	for _, tags := range m.Labels {
		chosen := slices.ContainsFunc(tags, func(tag int) bool { return slices.Contains(volumes, tag) })
		controls.inRegion = append(controls.inRegion, chosen || len(volumes) == 0)
	}
	if controls.region = p.elements; len(volumes) > 0 {
		controls.region = s.Elements(func(e int) bool { return controls.inRegion[s.TetLabels[e]] })
	}
	controls.forceNodes, controls.force = controls.region.Touched(), fem.NewField[float64](s)
	return nil
}

func (p *Problem) sampleBounds(c *Case) error {
	s := p.space
	lower, upper := make([]float64, 0, p.Sizes().Designs), make([]float64, 0, p.Sizes().Designs)
	var err error
	finite := false
	sample := func(node int32, below, above Field, unit float64, what string) {
		low, high := [3]float64{math.Inf(-1), math.Inf(-1), math.Inf(-1)}, [3]float64{math.Inf(1), math.Inf(1), math.Inf(1)}
		if below != nil {
			low = below(s.Points[node])
		}
		if above != nil {
			high = above(s.Points[node])
		}
		for i := range 3 {
			if err == nil && !(low[i] <= high[i] && low[i] < math.Inf(1) && high[i] > math.Inf(-1)) {
				err = input.Errorf("no value lies within the bounds of %s at %.6g: they are %g and %g", what, s.Points[node], low, high)
			}
			finite = finite || !math.IsInf(low[i], 0) || !math.IsInf(high[i], 0)
			lower, upper = append(lower, low[i]/unit), append(upper, high[i]/unit)
		}
	}
	for n := int32(s.Free); n < int32(s.Free+s.Controlled); n++ {
		b := p.boundaries.ofMark(s.Marks[n])
		sample(n, b.Lower, b.Upper, p.units.velocity, b.name)
	}
	for _, n := range p.controls.forceNodes {
		sample(n, c.Force.Lower, c.Force.Upper, p.units.force(), "the controlled force")
	}
	if p.comm.Any(finite) {
		p.controls.lower, p.controls.upper = lower, upper
	}
	return p.comm.Agree(err)
}

// HasBounds reports whether some control has a finite bound.
func (p *Problem) HasBounds() bool { return p.controls.lower != nil }

// Bounds writes the bounds of the design.
func (p *Problem) Bounds(lower, upper []float64) {
	copy(lower, p.controls.lower)
	copy(upper, p.controls.upper)
}
