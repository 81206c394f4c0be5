package gmsh

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

func (p *parser) readElements() {
	blocks, total := p.sectionCounts("elements", 2)
	if len(p.Tets)+total > maxCount {
		p.failf("there are more elements than the limit of %d", maxCount)
	}
	held := 0
	for p.version == 20 && held < total && p.err == nil {
		held += p.readTaggedElements()
	}
	for range p.items(blocks) {
		held += p.readElementBlock()
	}
	if held != total {
		p.failf("the header claims %d elements, but the section holds %d", total, held)
	}
}

func (p *parser) elementType() elementType {
	code := p.int()
	t, known := elementTypes[code]
	if !known {
		p.failf("element type %d is not supported: the mesh must be of tetrahedra", code)
	}
	return t
}

// readTaggedElements reads one line of version 2, or one binary block, and returns the number of elements.
func (p *parser) readTaggedElements() int {
	var number int64
	if !p.binary {
		number = p.number()
	}
	t, n := p.elementType(), 1
	if p.binary {
		n = p.claim(p.integer(4), "elements", 1+t.nodes)
	}
	tags := p.claim(p.integer(4), "tags", 1)
	for range p.items(n) {
		if p.binary {
			number = p.number()
		}
		physical := 0
		if tags > 0 {
			physical = abs(p.int())
			p.skipInts(tags - 1)
		}
		p.readElement(t, number, physical)
	}
	p.found[t] += n
	return n
}

func (p *parser) readElementBlock() int {
	e, t := p.blockEntity(), p.elementType()
	n := p.count("elements", 1+t.nodes)
	if t.shape == tetrahedron {
		p.Tets, p.TetNumbers = slices.Grow(p.Tets, n), slices.Grow(p.TetNumbers, n)
	}
	for range p.items(n) {
		p.readElement(t, p.number(), e.tag)
	}
	p.found[t] += n
	return n
}

// readElement reads an element's nodes, of which the corners come first.
func (p *parser) readElement(t elementType, number int64, tag int) {
	var corners [4]int32
	for k := range t.nodes {
		node := p.number()
		index, found := p.nodes.find(node)
		if !found {
			p.failf("element %d uses node %d, which the file has not defined", number, node)
			return
		}
		if k < len(corners) {
			corners[k] = index
		}
	}
	switch t.shape {
	case triangle:
		p.triangles[tag] = append(p.triangles[tag], [3]int32(corners[:]))
	case tetrahedron:
		p.tets[tag] = append(p.tets[tag], int32(len(p.Tets)))
		p.Tets, p.TetNumbers = append(p.Tets, corners), append(p.TetNumbers, number)
	}
}

// finish judges the kinds of element, and collects the groups.
func (p *parser) finish() (*File, error) {
	if err := p.checkShapes(); err != nil {
		return nil, err
	}
	if p.version == 20 && len(p.tets) > 1 {
		p.mergeCopies()
	}
	p.Surfaces, p.Volumes = collect(p, 2, p.triangles), collect(p, 3, p.tets)
	if len(p.Surfaces) > 0 && !slices.ContainsFunc(p.Surfaces, func(g Group[[3]int32]) bool { return len(g.Members) > 0 }) {
		p.note("every surface group is empty: in version 2, Gmsh's Mesh.SaveAll (-save_all) drops the groups")
	}
	file := p.File // a copy, so that the parser's data can be freed
	return &file, nil
}

func (p *parser) checkShapes() error {
	var counts [len(shapeNames)]int
	mostNodes := 0
	for t, n := range p.found {
		if counts[t.shape] += n; t.shape == tetrahedron && n > 0 {
			mostNodes = max(mostNodes, t.nodes)
		}
	}
	var parts []string
	for s, n := range slices.Backward(counts[:]) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, shapeNames[s]))
		}
	}
	found := strings.Join(parts, ", ")
	const tetsOnly = "only tetrahedra are supported: mesh again without Recombine, and with Mesh.RecombineAll = 0"
	switch others := counts[hexahedron] + counts[prism] + counts[pyramid]; {
	case found == "":
		return errors.New("the file has no elements: it is truncated, or was saved before meshing with gmsh -3")
	case others > 0 && counts[tetrahedron] > 0:
		return fmt.Errorf("the mesh is mixed (%s), but %s", found, tetsOnly)
	case others > 0:
		return fmt.Errorf("the mesh has %s, but %s", found, tetsOnly)
	case counts[tetrahedron] == 0:
		return fmt.Errorf("the mesh is 2D or a surface (%s) and has no tetrahedra: mesh a volume with gmsh -3, "+
			"and put it in a Physical Volume, or Gmsh does not save it", found)
	}
	if mostNodes == 10 {
		p.note("second-order elements: corners used, so curved faces become flat")
	} else if mostNodes > 10 {
		p.note("higher-order elements (%d nodes): corners used, so curved faces become flat", mostNodes)
	}
	if counts[quadrangle] > 0 {
		p.note("%d quadrangles are no face of a tetrahedron, and are left out", counts[quadrangle])
	}
	return nil
}

// mergeCopies undoes version 2's way to put a tetrahedron in several groups, which is to repeat it in each.
func (p *parser) mergeCopies() {
	type member struct{ tet, tag int32 }
	members := make([]member, 0, len(p.Tets))
	for tag, tets := range p.tets {
		for _, t := range tets {
			members = append(members, member{t, int32(tag)})
		}
	}
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(slices.Compare(p.Tets[a.tet][:], p.Tets[b.tet][:]), cmp.Compare(a.tag, b.tag), cmp.Compare(a.tet, b.tet))
	})
	original := make([]int32, len(p.Tets))
	for i, m := range members {
		if original[m.tet] = m.tet; i > 0 && p.Tets[m.tet] == p.Tets[members[i-1].tet] && m.tag != members[i-1].tag {
			original[m.tet] = original[members[i-1].tet]
		}
	}
	place, kept := make([]int32, len(p.Tets)), int32(0)
	for t, o := range original {
		if int32(t) == o {
			place[t], p.Tets[kept], p.TetNumbers[kept] = kept, p.Tets[t], p.TetNumbers[t]
			kept++
		}
	}
	p.Tets, p.TetNumbers = p.Tets[:kept], p.TetNumbers[:kept]
	for _, tets := range p.tets {
		for i, t := range tets {
			tets[i] = place[original[t]]
		}
	}
}

// collect returns the physical groups of one dimension: those with a name or with members.
func collect[Member any](p *parser, dim int, elements map[int][]Member) (groups []Group[Member]) {
	members := map[int][]Member{}
	for e := range p.names {
		if e.dim == dim {
			members[e.tag] = nil
		}
	}
	for _, tag := range slices.Sorted(maps.Keys(elements)) {
		physical := []int{tag}
		if p.version != 20 {
			physical = p.groupsOf[entity{dim, tag}]
		}
		for _, group := range physical {
			members[group] = append(members[group], elements[tag]...)
		}
	}
	delete(members, 0) // tag 0 means no group
	for _, tag := range slices.Sorted(maps.Keys(members)) {
		name := cmp.Or(p.names[entity{dim, tag}], p.names[entity{anyDimension, tag}])
		groups = append(groups, Group[Member]{tag, name, members[tag]})
	}
	return groups
}
