package vtk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/lnks-solver/lnks/dist"
)

// extent is the size of a grid.
type extent struct{ points, cells int64 }

func (e extent) plus(other extent) extent {
	return extent{e.points + other.points, e.cells + other.cells}
}

// writeInGroups has the first of each group of ranks write the grids of all as one
// piece. They take turns to send theirs, so it holds one other at a time. Collective.
func (g Grid) writeInGroups(c *dist.Comm, group int, path string) (written bool, err error) {
	if len(g.Nodes) == 0 {
		g.Points = nil
	}
	writer, mine := c.Rank()-c.Rank()%group, g.extent()
	var members []extent
	var total extent
	for _, m := range dist.Deliver(c, []dist.Message[extent]{{Rank: writer, Data: []extent{mine}}}) {
		members, total = append(members, m.Data[0]), total.plus(m.Data[0])
	}
	var p *piece
	if total.cells > 0 {
		p = createPiece(path, g, total)
		p.add(g)
	}
	for turn := 1; turn < group; turn++ {
		var sends, receives []dist.Message[byte]
		if c.Rank() == writer+turn && mine.cells > 0 {
			sends = append(sends, dist.Message[byte]{Rank: writer, Data: slices.Concat(g.contents()...)})
		}
		var guest Grid
		if turn < len(members) && members[turn].cells > 0 {
			guest = g.blank(members[turn])
			receives = append(receives, dist.Message[byte]{Rank: writer + turn, Data: slices.Concat(guest.contents()...)})
		}
		dist.Transfer(c, sends, receives)
		for _, m := range receives {
			guest.fill(m.Data)
			p.add(guest)
		}
	}
	if p == nil {
		return false, nil
	}
	return true, p.close()
}

// contents returns the memory of the grid's arrays.
func (g Grid) contents() [][]byte {
	arrays := [][]byte{Vectors("", g.Points).data, newField("", "", 1, g.Nodes).data}
	for _, f := range slices.Concat(g.Fields, g.CellFields) {
		arrays = append(arrays, f.data)
	}
	return arrays
}

// blank returns a grid of zeros, with the same kinds of fields.
func (g Grid) blank(e extent) Grid {
	_, width := g.cellType()
	blank := Grid{Points: make([][3]float64, e.points), Nodes: make([]int32, width*e.cells), Plane: g.Plane, Fields: slices.Clone(g.Fields)}
	for i, f := range g.Fields {
		blank.Fields[i].data = make([]byte, 8*int64(f.components)*e.points)
	}
	for _, f := range g.CellFields {
		f.data = make([]byte, 8*int64(f.components)*e.cells)
		blank.CellFields = append(blank.CellFields, f)
	}
	return blank
}

func (g Grid) fill(contents []byte) {
	for _, array := range g.contents() {
		contents = contents[copy(array, contents):]
	}
}

// cellType returns VTK's number for the cells, and their nodes.
func (g Grid) cellType() (code uint8, nodes int64) {
	const quadraticTriangle, quadraticTetrahedron = 22, 24
	if g.Plane {
		return quadraticTriangle, 6
	}
	return quadraticTetrahedron, 10
}

func (g Grid) extent() extent {
	_, width := g.cellType()
	return extent{int64(len(g.Points)), int64(len(g.Nodes)) / width}
}

// cells returns the arrays of the cells, in a piece that has other points and cells before them.
func (g Grid) cells(before extent) []Field {
	code, width := g.cellType()
	nodes, ends := slices.Clone(g.Nodes), make([]int64, g.extent().cells)
	for i := range nodes {
		nodes[i] += int32(before.points)
	}
	for t := range ends {
		ends[t] = width * (before.cells + int64(t+1))
	}
	return []Field{
		newField("connectivity", "Int32", 1, nodes),
		newField("offsets", "Int64", 1, ends),
		newField("types", "UInt8", 1, slices.Repeat([]uint8{code}, len(ends))),
	}
}

// piece is a .vtu file that is being written. It keeps its first error for close.
type piece struct {
	file  *os.File
	next  []int64 // for each array, the place of its next value
	added extent
	err   error
}

// createPiece writes all but the values of grids like g, of this extent together.
// Each array follows the XML as its length in bytes and its raw values.
func createPiece(path string, g Grid, total extent) *piece {
	const lengthBytes = 8
	text := bytes.NewBufferString(opening("UnstructuredGrid"))
	var lengths []int64
	var offset int64
	element := func(tag, attributes string, items int64, ofOneItem ...Field) {
		fmt.Fprintf(text, "<%s%s>\n", tag, attributes)
		for _, f := range ofOneItem {
			fmt.Fprintf(text, "<DataArray %s format=\"appended\" offset=\"%d\"/>\n", f.attributes(), offset)
			length := items * int64(len(f.data))
			lengths, offset = append(lengths, length), offset+lengthBytes+length
		}
		fmt.Fprintf(text, "</%s>\n", tag)
	}
	unit := g.blank(extent{1, 1})
	fmt.Fprintf(text, "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n", total.points, total.cells)
	element("PointData", g.active(), total.points, unit.Fields...)
	element("CellData", "", total.cells, unit.CellFields...)
	element("Points", "", total.points, Vectors("Points", unit.Points))
	element("Cells", "", total.cells, unit.cells(extent{})...)
	text.WriteString("</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")

	p := new(piece)
	if total.points > math.MaxInt32 {
		p.err = fmt.Errorf("%s would have %d points, too many for its 32-bit indices", path, total.points)
	} else {
		p.file, p.err = os.Create(path)
	}
	at := p.writeAt(text.Bytes(), 0)
	for _, length := range lengths {
		at = p.writeAt(binary.NativeEndian.AppendUint64(nil, uint64(length)), at)
		p.next = append(p.next, at)
		at += length
	}
	p.writeAt([]byte("\n</AppendedData>\n</VTKFile>\n"), at)
	return p
}

func (p *piece) writeAt(data []byte, at int64) (end int64) {
	if p.err == nil {
		_, p.err = p.file.WriteAt(data, at)
	}
	return at + int64(len(data))
}

func (p *piece) add(g Grid) {
	if len(g.Nodes) == 0 {
		return
	}
	for i, f := range slices.Concat(g.Fields, g.CellFields, []Field{Vectors("Points", g.Points)}, g.cells(p.added)) {
		p.next[i] = p.writeAt(f.data, p.next[i])
	}
	p.added = p.added.plus(g.extent())
}

func (p *piece) close() error {
	if p.file == nil {
		return p.err
	}
	return errors.Join(p.err, p.file.Close())
}
