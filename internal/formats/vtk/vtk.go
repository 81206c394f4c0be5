// Package vtk writes fields on quadratic tetrahedra as a parallel VTK unstructured
// grid: one binary piece for each rank, and a .pvtu file that lists them.
package vtk

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/dist"
)

// Grid is one rank's tetrahedra. It may be empty.
type Grid struct {
	Points [][3]float64
	// Tets holds the ten nodes of each tetrahedron, in VTK's order.
	Tets [][10]int32
	// Fields must have the same names and kinds on every rank.
	Fields []Field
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

// Scalars is a field with one value at each point.
func Scalars(name string, values []float64) Field { return newField(name, "Float64", 1, values) }

// Vectors is a field with one vector at each point.
func Vectors(name string, values [][3]float64) Field { return newField(name, "Float64", 3, values) }

func (f Field) attributes() string {
	return fmt.Sprintf(`type="%s" Name="%s" NumberOfComponents="%d"`, f.kind, html.EscapeString(f.name), f.components)
}

// Patterns returns the globs of the files that [Write] makes for a name.
func Patterns(name string) []string { return []string{name + ".pvtu", name + "_[0-9]*.vtu"} }

func pieceName(name string, rank int) string { return fmt.Sprintf("%s_%04d.vtu", name, rank) }

// Write writes name.pvtu and its pieces into dir, which all ranks must share. The
// .pvtu comes last, so it lists whole pieces only. Collective.
func Write(c *dist.Comm, dir, name string, g Grid) error {
	var err error
	if len(g.Tets) > 0 {
		err = g.writePiece(filepath.Join(dir, pieceName(name, c.Rank())))
	}
	if err = c.Agree(err); err != nil {
		return err
	}
	sizes := dist.Gather(c, 0, []int{len(g.Tets)})
	if c.Rank() == 0 {
		var pieces []string
		for rank, size := range sizes {
			if size[0] > 0 {
				pieces = append(pieces, pieceName(name, rank))
			}
		}
		err = g.writeIndex(filepath.Join(dir, name+".pvtu"), pieces)
	}
	return c.Agree(err)
}

// writeFile writes the frame of a VTK file around a body. The buffer keeps the first error.
func writeFile(path, kind string, body func(w *bufio.Writer)) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	order := "BigEndian"
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		order = "LittleEndian"
	}
	w := bufio.NewWriter(file)
	fmt.Fprintf(w, "<?xml version=\"1.0\"?>\n<VTKFile type=%q version=\"1.0\" byte_order=%q header_type=\"UInt64\">\n", kind, order)
	body(w)
	fmt.Fprintln(w, "</VTKFile>")
	return errors.Join(w.Flush(), file.Close())
}

// active names the first vector field, which viewers take for glyphs and streamlines.
func (g Grid) active() string {
	if i := slices.IndexFunc(g.Fields, func(f Field) bool { return f.components == 3 }); i >= 0 {
		return fmt.Sprintf(` Vectors="%s"`, html.EscapeString(g.Fields[i].name))
	}
	return ""
}

func (g Grid) writeIndex(path string, pieces []string) error {
	return writeFile(path, "PUnstructuredGrid", func(w *bufio.Writer) {
		fmt.Fprintf(w, "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData%s>\n", g.active())
		for _, f := range g.Fields {
			fmt.Fprintf(w, "<PDataArray %s/>\n", f.attributes())
		}
		fmt.Fprintf(w, "</PPointData>\n<PPoints><PDataArray %s/></PPoints>\n", Vectors("Points", nil).attributes())
		for _, piece := range pieces {
			fmt.Fprintf(w, "<Piece Source=\"%s\"/>\n", html.EscapeString(piece))
		}
		fmt.Fprintln(w, "</PUnstructuredGrid>")
	})
}

func (g Grid) cells() []Field {
	const quadraticTetrahedron = 24
	ends := make([]int64, len(g.Tets))
	for t := range ends {
		ends[t] = 10 * int64(t+1)
	}
	return []Field{
		newField("connectivity", "Int32", 1, g.Tets),
		newField("offsets", "Int64", 1, ends),
		newField("types", "UInt8", 1, slices.Repeat([]uint8{quadraticTetrahedron}, len(g.Tets))),
	}
}

func (g Grid) writePiece(path string) error {
	for _, f := range g.Fields {
		if values := len(f.data) / (8 * f.components); values != len(g.Points) {
			return fmt.Errorf("field %s has %d values for %d points", f.name, values, len(g.Points))
		}
	}
	return writeFile(path, "UnstructuredGrid", func(w *bufio.Writer) {
		// Each array follows the XML as its length in bytes and its raw values.
		var appended [][]byte
		offset := 0
		element := func(tag, attributes string, fields ...Field) {
			fmt.Fprintf(w, "<%s%s>\n", tag, attributes)
			for _, f := range fields {
				fmt.Fprintf(w, "<DataArray %s format=\"appended\" offset=\"%d\"/>\n", f.attributes(), offset)
				appended = append(appended, binary.NativeEndian.AppendUint64(nil, uint64(len(f.data))), f.data)
				offset += 8 + len(f.data)
			}
			fmt.Fprintf(w, "</%s>\n", tag)
		}
		fmt.Fprintf(w, "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n", len(g.Points), len(g.Tets))
		element("PointData", g.active(), g.Fields...)
		element("Points", "", Vectors("Points", g.Points))
		element("Cells", "", g.cells()...)
		fmt.Fprint(w, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")
		for _, data := range appended {
			_, _ = w.Write(data) // Flush reports any error
		}
		fmt.Fprintln(w, "\n</AppendedData>")
	})
}
