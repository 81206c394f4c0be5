package stokes

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/remesh"
	"github.com/lnks-solver/lnks/mesh"
)

// discretise makes the space. It first slits the mesh along the boundaries inside
// the fluid, and cuts up the cells that leave a pressure undetermined. Collective.
func (p *Problem) discretise(m *mesh.Mesh) {
	b := p.boundaries
	if p.noteInnerFaces(m) && !p.options.KeepMesh {
		m = remesh.Slit(m, b.slits)
	}
	p.space, p.frames = b.newSpace(m)
	if singular := remesh.Singular(p.space, p.frames); p.comm.Any(len(singular) > 0) {
		ids := p.noteSingular(singular)
		if !p.options.KeepMesh {
			p.space, p.frames = b.newSpace(remesh.SplitAround(m, ids))
		}
	}
	p.free = p.frames.Packing(0, p.space.Free)
}

// noteInnerFaces says what becomes of each group's faces inside the fluid, and
// reports whether any are to be slit.
func (p *Problem) noteInnerFaces(m *mesh.Mesh) (slit bool) {
	b := p.boundaries
	for _, group := range m.Surfaces {
		var held, passed int64
		for label, tags := range m.Labels {
			switch {
			case !inGroup(tags, group.Tag):
			case !b.slits(int32(label)):
				passed += b.inner[label]
			case b.ranked[b.ofLabel[label]].tag == group.Tag:
				held += b.inner[label]
			}
		}
		slit = slit || held > 0
		if p.options.KeepMesh {
			held, passed = 0, passed+held
		}
		name := groupName(m.Surfaces, group.Tag)
		if held > 0 {
			p.note("%d faces of boundary %s lie inside the fluid: its condition holds on both their sides", held, name)
		}
		if passed > 0 {
			p.note("%d faces of surface %s lie inside the fluid and carry no condition: the flow passes through them", passed, name)
		}
	}
	return slit
}

// noteSingular returns the IDs of some vertices, and tells the user of them. Collective.
func (p *Problem) noteSingular(vertices []int32) (ids []int64) {
	s, owned := p.space, int64(0)
	for _, v := range vertices {
		ids = append(ids, s.IDs[v])
		if int(v) < s.Owned {
			owned++
		}
	}
	outcome := fmt.Sprintf("the %s there are cut into %d at their centroids", p.shape.Plural, p.shape.Corners)
	if p.options.KeepMesh {
		outcome = "the pressure is wrong there, and the solve may stall"
	}
	count, place := p.comm.ReduceInt(dist.Sum, owned), p.placeOfFirst(vertices)
	if count == 1 {
		p.note("no free velocity determines the pressure at the vertex %.6g: %s", place, outcome)
	} else {
		p.note("no free velocity determines the pressure at %d vertices, such as %.6g: %s", count, place, outcome)
	}
	return ids
}
