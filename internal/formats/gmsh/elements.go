package gmsh

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

func (p *parser) readElements() {
	blocks, total := p.sectionCounts("elements", 2)
	if len(p.Tets)+len(p.Solids)+total > meshfile.MaxCount {
		p.failf("there are more elements than the limit of %d", meshfile.MaxCount)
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
		p.failf("element type %d is not supported: the cells must be triangles, quadrangles, tetrahedra, pyramids, prisms or hexahedra", code)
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
		p.readElement(t, number, p.membersOf(p.readTags(t.shape.Dimension(), tags)))
	}
	return n
}

// readTags reads the tags of an element in version 2: its physical group, its
// entity, and from version 2.2 a count of partitions and their list.
func (p *parser) readTags(dim, tags int) origin {
	from := origin{dim: dim}
	if tags > 0 {
		from.physical = abs(p.int())
	}
	if tags > 1 {
		from.entity = p.int()
	}
	if tags > 2 {
		listed := max(0, min(p.int(), tags-3))
		partition := p.readPartitions(listed)
		p.skipInts(tags - 3 - listed)
		p.partitions.ofElements[dim].add(partition)
	}
	return from
}

func (p *parser) readElementBlock() int {
	e, t := p.blockEntity(), p.elementType()
	n := p.count("elements", 1+t.nodes)
	if t.shape == meshfile.Tetrahedron {
		p.Tets, p.TetNumbers = slices.Grow(p.Tets, n), slices.Grow(p.TetNumbers, n)
	}
	if n == 0 {
		return 0
	}
	p.partitions.ofElements[t.shape.Dimension()].add(p.entities[e].partition)
	members := p.membersOf(origin{dim: t.shape.Dimension(), entity: e.tag})
	for range p.items(n) {
		p.readElement(t, p.number(), members)
	}
	return n
}

// readElement reads an element's nodes, of which the corners come first.
func (p *parser) readElement(t elementType, number int64, members *meshfile.Members) {
	nodes := p.elementNodes[:0]
	for range t.nodes {
		node := p.number()
		index, found := p.nodes.find(node)
		if !found {
			p.failf("element %d uses node %d, which the file has not defined", number, node)
			return
		}
		nodes = append(nodes, index)
	}
	if t == (elementType{meshfile.Tetrahedron, 10}) { // Gmsh has its last two edges the other way round
		nodes[8], nodes[9] = nodes[9], nodes[8]
	}
	p.elementNodes = nodes
	p.Add(members, t.shape, p.AddNodes(t.shape, nodes), number)
}
