package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/input"
)

// region is some of the mesh's volume groups, or the whole fluid.
type region struct {
	space    *fem.Space
	elements *fem.Elements[float64]
	labels   []bool // whether it has the cells with each; nil for the whole fluid
}

// newRegion returns that of some tags, or of none the whole fluid. An empty group is an error, with this consequence. Collective.
func (p *Problem) newRegion(volumes []int, consequence string) (region, error) {
	s := p.space
	r := region{space: s, elements: p.elements}
	for _, tag := range volumes {
		if !p.comm.Any(slices.ContainsFunc(s.TetLabels, func(label int32) bool { return slices.Contains(p.labels[label], tag) })) {
			return r, input.Errorf("volume %s has no %s, so %s", groupName(p.volumes, tag), p.shape.Plural, consequence)
		}
	}
	if len(volumes) == 0 {
		return r, nil
	}
	for _, tags := range p.labels {
		r.labels = append(r.labels, slices.ContainsFunc(tags, func(tag int) bool { return slices.Contains(volumes, tag) }))
	}
	r.elements = s.Elements(r.has)
	return r, nil
}

func (r region) isWhole() bool { return r.labels == nil }

func (r region) has(cell int) bool { return r.isWhole() || r.labels[r.space.TetLabels[cell]] }

// facesOf returns the boundary faces of a surface group, or for the tag 0 those in none. Collective.
func (p *Problem) facesOf(tag int) (patch.Patch, error) {
	faces := patch.New(p.space, func(f *fem.Face) bool { return inGroup(p.labels[f.Label], tag) })
	if !p.comm.Any(len(faces.Faces) > 0) {
		return faces, input.Errorf("the objective names the surface %s, which has no face on the boundary", groupName(p.surfaces, tag))
	}
	return faces, nil
}
