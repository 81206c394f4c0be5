// Package vtk writes fields on quadratic tetrahedra or triangles as a parallel VTK unstructured
// grid: binary pieces, each of one rank or of a group of them, and a .pvtu file that lists them.
package vtk

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/dist"
)

// Grid is one rank's cells. It may be empty.
type Grid struct {
	Points [][3]float64
	// Nodes holds those of one cell after another, in VTK's order: ten, or in a Plane six.
	Nodes []int32
	Plane bool
	// Fields are at the points. Like the CellFields, they must have the same names and kinds on every rank.
	Fields, CellFields []Field
}

// Field is an array of the file.
type Field struct {
	name, kind string
	components int
	data       []byte
}

func newField[T any](name, kind string, components int, values []T) Field {
	var one T
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
	return Field{name, kind, components, data}
}

// Scalars is a field with one value at each point, or in each cell.
func Scalars(name string, values []float64) Field { return newField(name, "Float64", 1, values) }

// Vectors is a field with one vector at each point.
func Vectors(name string, values [][3]float64) Field { return newField(name, "Float64", 3, values) }

func (f Field) attributes() string {
	return fmt.Sprintf(`type="%s" Name="%s" NumberOfComponents="%d"`, f.kind, html.EscapeString(f.name), f.components)
}

// Patterns returns the globs of the files that [Write] makes for a name.
func Patterns(name string) []string { return []string{name + ".pvtu", name + "_[0-9]*.vtu"} }

// mostPieces bounds the files of a job: on more ranks, neighbouring ones share a piece.
const mostPieces = 64

func pieceName(name string, number int) string { return fmt.Sprintf("%s_%04d.vtu", name, number) }

// Write writes name.pvtu and its pieces into dir, which all ranks must share. The
// .pvtu comes last, so it lists whole pieces only. Collective.
func Write(c *dist.Comm, dir, name string, g Grid) error { return write(c, dir, name, g, mostPieces) }

func write(c *dist.Comm, dir, name string, g Grid, mostPieces int) error {
	if err := c.Agree(g.check()); err != nil {
		return err
	}
	group := (c.Size() + mostPieces - 1) / mostPieces
	number := c.Rank() / group
	written, err := g.writeInGroups(c, group, filepath.Join(dir, pieceName(name, number)))
	if err = c.Agree(err); err != nil {
		return err
	}
	var numbers []int
	if written {
		numbers = append(numbers, number)
	}
	var pieces []string
	for _, number := range slices.Concat(dist.Gather(c, 0, numbers)...) {
		pieces = append(pieces, pieceName(name, number))
	}
	if c.Rank() == 0 {
		err = g.writeIndex(filepath.Join(dir, name+".pvtu"), pieces)
	}
	return c.Agree(err)
}

func (g Grid) check() error {
	for _, f := range g.Fields {
		if values := len(f.data) / (8 * f.components); len(g.Nodes) > 0 && values != len(g.Points) {
			return fmt.Errorf("field %s has %d values for %d points", f.name, values, len(g.Points))
		}
	}
	for _, f := range g.CellFields {
		if values := int64(len(f.data) / (8 * f.components)); values != g.extent().cells {
			return fmt.Errorf("field %s has %d values for %d cells", f.name, values, g.extent().cells)
		}
	}
	return nil
}

// opening returns the start of a VTK file.
func opening(kind string) string {
	order := "BigEndian"
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		order = "LittleEndian"
	}
	return fmt.Sprintf("<?xml version=\"1.0\"?>\n<VTKFile type=%q version=\"1.0\" byte_order=%q header_type=\"UInt64\">\n", kind, order)
}

// active names the first vector field, which viewers take for glyphs and streamlines.
func (g Grid) active() string {
	if i := slices.IndexFunc(g.Fields, func(f Field) bool { return f.components == 3 }); i >= 0 {
		return fmt.Sprintf(` Vectors="%s"`, html.EscapeString(g.Fields[i].name))
	}
	return ""
}

func (g Grid) writeIndex(path string, pieces []string) error {
	w := bytes.NewBufferString(opening("PUnstructuredGrid"))
	fmt.Fprintf(w, "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData%s>\n", g.active())
	for _, f := range g.Fields {
		fmt.Fprintf(w, "<PDataArray %s/>\n", f.attributes())
	}
	fmt.Fprint(w, "</PPointData>\n<PCellData>\n")
	for _, f := range g.CellFields {
		fmt.Fprintf(w, "<PDataArray %s/>\n", f.attributes())
	}
	fmt.Fprintf(w, "</PCellData>\n<PPoints><PDataArray %s/></PPoints>\n", Vectors("Points", nil).attributes())
	for _, piece := range pieces {
		fmt.Fprintf(w, "<Piece Source=\"%s\"/>\n", html.EscapeString(piece))
	}
	fmt.Fprintln(w, "</PUnstructuredGrid>\n</VTKFile>")
	return os.WriteFile(path, w.Bytes(), 0o666)
}
