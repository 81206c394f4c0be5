package gmsh

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// Grouping says what becomes a group.
type Grouping int

const (
	// AsStored takes the physical groups that the file has.
	AsStored Grouping = iota
	// Inferred joins the partitions' shares of each physical group, and takes the
	// elementary entities of a file that has no physical surface or volume.
	Inferred
)

const (
	elementaryNote = "the file has no physical groups, so its elementary tags number the surfaces and volumes"
	sharesNote     = "the physical groups that Gmsh made for each partition are joined again"
)

// WereInferred tells from a file's notes whether its groups are not those [AsStored].
func WereInferred(notes []string) bool {
	return slices.Contains(notes, elementaryNote) || slices.Contains(notes, sharesNote)
}

// An origin is what a file says of an element's place. Only version 2 gives the physical tag there.
type origin struct{ dim, entity, physical int }

func (p *parser) membersOf(from origin) *meshfile.Members {
	members := p.elements[from]
	if members == nil {
		members = &meshfile.Members{}
		p.elements[from] = members
	}
	return members
}

// finish judges the elements, and collects the groups.
func (p *parser) finish(grouping Grouping) (*meshfile.File, error) {
	const cure = "mesh a volume with gmsh -3 and put it in a Physical Volume, or a plane with gmsh -2 and a Physical Surface: Gmsh saves nothing else"
	if err := p.CheckCells(cure); err != nil {
		return nil, err
	}
	if err := p.checkWhole(); err != nil {
		return nil, err
	}
	dim := p.Dimension()
	if p.version == 20 && dim == 3 {
		p.mergeCopies()
	}
	if quadrangles := p.Census[meshfile.Quadrangle]; quadrangles > 0 && dim == 3 && len(p.Solids) == 0 {
		p.Notef("%d quadrangles are no face of a tetrahedron, and are left out", quadrangles)
		for _, members := range p.elements {
			members.Quadrangles = nil
		}
	}
	if grouping == Inferred {
		p.findPartitionGroups()
	}
	p.Surfaces, p.Volumes = p.collect(dim-1, p.physicalTags), p.collect(dim, p.physicalTags)
	if len(p.Surfaces) > 0 && !slices.ContainsFunc(p.Surfaces, func(g meshfile.Group) bool { return hasMembers(&g.Members) }) {
		p.Notef("every surface group is empty: in version 2, Gmsh's Mesh.SaveAll (-save_all) drops the groups")
	}
	if grouping == Inferred && len(p.Surfaces)+len(p.Volumes) == 0 {
		p.groupByEntity()
	}
	file := p.File // a copy, so that the parser's data can be freed
	return &file, nil
}

func hasMembers(m *meshfile.Members) bool {
	return len(m.Lines)+len(m.Triangles)+len(m.Quadrangles)+len(m.Tets)+len(m.Solids) > 0
}

func (p *parser) groupByEntity() {
	clear(p.names)
	p.Surfaces, p.Volumes = p.collect(p.Dimension()-1, p.elementaryTags), p.collect(p.Dimension(), p.elementaryTags)
	if len(p.Surfaces)+len(p.Volumes) > 0 {
		p.Notef(elementaryNote)
	}
}

func (p *parser) physicalTags(from origin) []int {
	tags := []int{from.physical}
	if p.version != 20 {
		tags = slices.Clone(p.entities[entity{from.dim, from.entity}].physical)
	}
	for i, tag := range tags {
		if whole, isShare := p.partitions.groups[entity{from.dim, tag}]; isShare {
			tags[i] = whole
		}
	}
	return tags
}

func (p *parser) elementaryTags(from origin) []int {
	if info, listed := p.entities[entity{from.dim, from.entity}]; listed {
		return []int{info.elementary}
	}
	return []int{from.entity}
}

// collect returns the groups of one dimension: those with a name or with members.
func (p *parser) collect(dim int, tagsOf func(origin) []int) (groups []meshfile.Group) {
	byTag := map[int]meshfile.Members{}
	for e := range p.names {
		if e.dim == dim {
			byTag[e.tag] = meshfile.Members{}
		}
	}
	for _, from := range p.origins(dim) {
		for _, tag := range tagsOf(from) {
			members := byTag[tag]
			members.Include(p.elements[from])
			byTag[tag] = members
		}
	}
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		if tag > 0 { // tag 0 means no group
			name := cmp.Or(p.names[entity{dim, tag}], p.names[entity{anyDimension, tag}])
			groups = append(groups, meshfile.Group{Tag: tag, Name: name, Members: byTag[tag]})
		}
	}
	return groups
}

// origins lists those of one dimension that have elements, in order.
func (p *parser) origins(dim int) (origins []origin) {
	for from, members := range p.elements {
		if from.dim == dim && hasMembers(members) {
			origins = append(origins, from)
		}
	}
	slices.SortFunc(origins, func(a, b origin) int {
		return cmp.Or(cmp.Compare(a.physical, b.physical), cmp.Compare(a.entity, b.entity))
	})
	return origins
}

// mergeCopies undoes version 2's way to put a cell in several groups, which is to repeat it in each.
func (p *parser) mergeCopies() {
	origins := p.origins(3)
	if origins[0].physical == origins[len(origins)-1].physical {
		return
	}
	tets := p.firstCopies(origins, func(m *meshfile.Members) []int32 { return m.Tets },
		func(t int32) []int32 { return p.Tets[t][:] })
	p.Tets, p.TetNumbers = pick(p.Tets, tets), pick(p.TetNumbers, tets)
	solids := p.firstCopies(origins, func(m *meshfile.Members) []int32 { return m.Solids },
		func(s int32) []int32 { return p.Solids[s].Corners[:p.Solids[s].Shape.Corners()] })
	p.Solids = pick(p.Solids, solids)
}

// firstCopies returns the cells of one kind that stay, and renumbers the members to match.
func (p *parser) firstCopies(origins []origin, cellsOf func(*meshfile.Members) []int32, corners func(int32) []int32) (kept []int32) {
	type member struct{ cell, tag int32 }
	var members []member
	for _, from := range origins {
		for _, cell := range cellsOf(p.elements[from]) {
			members = append(members, member{cell, int32(from.physical)})
		}
	}
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(slices.Compare(corners(a.cell), corners(b.cell)), cmp.Compare(a.tag, b.tag), cmp.Compare(a.cell, b.cell))
	})
	original := make([]int32, len(members))
	for i, m := range members {
		original[m.cell] = m.cell
		if i > 0 && m.tag != members[i-1].tag && slices.Equal(corners(m.cell), corners(members[i-1].cell)) {
			original[m.cell] = original[members[i-1].cell]
		}
	}
	place := make([]int32, len(members))
	for cell, first := range original {
		if int32(cell) == first {
			place[cell] = int32(len(kept))
			kept = append(kept, first)
		}
	}
	for _, from := range origins {
		cells := cellsOf(p.elements[from])
		for i, cell := range cells {
			cells[i] = place[original[cell]]
		}
	}
	return kept
}

// pick keeps the items at some ascending indices, in place.
func pick[Item any](items []Item, indices []int32) []Item {
	for i, from := range indices {
		items[i] = items[from]
	}
	return items[:len(indices)]
}
