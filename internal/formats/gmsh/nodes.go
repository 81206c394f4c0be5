package gmsh

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// sectionCounts reads the header of $Nodes or $Elements. Version 2 has no blocks.
func (p *parser) sectionCounts(what string, fields int) (blocks, total int) {
	if p.version == 20 {
		p.binary = false
		total = p.count(what, fields)
		if p.binary = p.isBinary; p.binary {
			p.line()
		}
		return 0, total
	}
	blocks, total = p.count("blocks", 4), p.count(what, fields)
	if p.version == 41 {
		p.size() // the least and the greatest number
		p.size()
	}
	return blocks, total
}

// blockEntity reads the start of a block's header.
func (p *parser) blockEntity() entity {
	e := entity{p.int(), p.int()}
	if p.version == 40 {
		e.dim, e.tag = e.tag, e.dim
	}
	if e.dim < 0 || e.dim > 3 {
		p.failf("a block has dimension %d", e.dim)
	}
	return e
}

// number reads the number of a node or an element.
func (p *parser) number() int64 {
	if p.version == 41 {
		return p.size()
	}
	return p.integer(4)
}

func (p *parser) readNodes() {
	blocks, total := p.sectionCounts("nodes", 4)
	before := len(p.Points)
	if before+total > meshfile.MaxCount {
		p.failf("there are more nodes than the limit of %d", meshfile.MaxCount)
		return
	}
	p.Points, p.nodeNumbers = slices.Grow(p.Points, total), slices.Grow(p.nodeNumbers, total)
	if p.version == 20 {
		p.readNodeList(total)
	}
	for range p.items(blocks) {
		p.readNodeBlock()
	}
	if held := len(p.Points) - before; held != total {
		p.failf("the header claims %d nodes, but the section holds %d", total, held)
	}
	for i := range p.items(len(p.nodeNumbers) - before) {
		if number := p.nodeNumbers[before+i]; !p.nodes.add(number, int32(before+i), len(p.nodeNumbers)) {
			p.failf("node %d is defined twice", number)
		}
	}
}

func (p *parser) readPoint() {
	p.Points = append(p.Points, [3]float64{p.float(), p.float(), p.float()})
}

func (p *parser) readNodeList(n int) {
	for range p.items(n) {
		p.nodeNumbers = append(p.nodeNumbers, p.number())
		p.readPoint()
		if p.section == "ParametricNodes" {
			dim, _ := p.int(), p.int()
			p.skipFloats(dim % 3)
		}
	}
}

func (p *parser) readNodeBlock() {
	parameters := p.blockEntity().dim
	if p.int() == 0 {
		parameters = 0
	}
	n := p.count("nodes", 4)
	if p.version == 41 {
		for range p.items(n) {
			p.nodeNumbers = append(p.nodeNumbers, p.number())
		}
	}
	for range p.items(n) {
		if p.version == 40 {
			p.nodeNumbers = append(p.nodeNumbers, p.number())
		}
		p.readPoint()
		p.skipFloats(parameters)
	}
}

// A nodeIndex finds a node by its number: in a table while numbers are about
// as small as their count, and in a map otherwise.
type nodeIndex struct {
	table []int32 // the index plus one
	other map[int64]int32
}

func (x *nodeIndex) find(number int64) (index int32, found bool) {
	if uint64(number) < uint64(len(x.table)) && x.table[number] > 0 {
		return x.table[number] - 1, true
	}
	index, found = x.other[number]
	return index, found
}

// add reports whether the number is new.
func (x *nodeIndex) add(number int64, index int32, count int) bool {
	if _, found := x.find(number); found {
		return false
	}
	if uint64(number) > 4*uint64(count) {
		if x.other == nil {
			x.other = map[int64]int32{}
		}
		x.other[number] = index
		return true
	}
	if missing := int(number) + 1 - len(x.table); missing > 0 {
		x.table = append(x.table, make([]int32, missing)...)
	}
	x.table[number] = index + 1
	return true
}
