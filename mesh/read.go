package mesh

import (
	"errors"
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/gmsh"
	"github.com/lnks-solver/lnks/internal/formats/medit"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
	"github.com/lnks-solver/lnks/internal/formats/vtu"
	"github.com/lnks-solver/lnks/internal/input"
)

// Read reads a mesh in Gmsh's format, VTK's .vtu or .pvtu, or Medit's .mesh, which it
// tells apart by the file's content. Pyramids, prisms and hexahedra are cut into
// tetrahedra. A file of triangles and quadrangles in a plane z = constant gives a plane
// mesh. Of higher-order elements it uses the corners, until [Mesh.Curved] is called.
//
// Surfaces and Volumes are Gmsh's physical groups, or its elementary entities if
// there are none; Medit's references; or a .vtu file's integer cell data. The .vtp
// files in a folder mesh-surfaces beside a .vtu file are its Surfaces.
//
// Rank 0 reads the file and checks the mesh as [New] does; the mesh lies there
// until [Mesh.Partition] spreads it. Collective.
func Read(c *dist.Comm, path string) (*Mesh, error) {
	return readWith(c, path, func(data []byte) (*meshfile.File, error) { return parseAny(data, path) })
}

// ReadGmsh is [Read] for Gmsh files alone, of version 2.0 to 4.1, ASCII or binary. Surfaces
// and Volumes are the physical groups just as they are stored: a file without them has none,
// and one saved with Mesh.PartitionOldStyleMsh2 = 0 has a set for each partition. Collective.
func ReadGmsh(c *dist.Comm, path string) (*Mesh, error) { return readWith(c, path, parseGmsh) }

func parseAny(data []byte, path string) (*meshfile.File, error) {
	format, err := meshfile.Recognise(data)
	switch {
	case err != nil:
		return nil, err
	case format == meshfile.VTU:
		return vtu.Parse(data, path)
	case format == meshfile.Medit:
		return medit.Parse(data)
	}
	return gmsh.Parse(data, gmsh.Inferred)
}

func parseGmsh(data []byte) (*meshfile.File, error) {
	format, err := meshfile.Recognise(data)
	if err != nil {
		return nil, err
	}
	if format != meshfile.Gmsh {
		return nil, errors.New("not a Gmsh mesh, but one that mesh.Read reads")
	}
	return gmsh.Parse(data, gmsh.AsStored)
}

func readWith(c *dist.Comm, path string, parse func([]byte) (*meshfile.File, error)) (*Mesh, error) {
	return fromRoot(c, func() (*Mesh, error) {
		m, err := readSerial(path, parse)
		if err != nil {
			return nil, input.Errorf("%s: %w", path, err)
		}
		return m, nil
	})
}

func readSerial(path string, parse func([]byte) (*meshfile.File, error)) (*Mesh, error) {
	data, err := meshfile.Load(path)
	if err != nil {
		return nil, err
	}
	file, err := parse(data)
	if err != nil {
		return nil, err
	}
	return fromFile(file)
}

func fromFile(file *meshfile.File) (*Mesh, error) {
	simplices := tetrahedraOf
	if file.Dimension() == 2 {
		simplices = trianglesOf
	}
	l, numbers, err := simplices(file)
	if err != nil {
		return nil, err
	}
	l.points, l.midpoints = file.Points, file.Midpoints
	m, err := l.mesh(func(cell int32) string { return fmt.Sprint(numbers[cell]) })
	if err != nil {
		return nil, err
	}
	m.Notes = append(file.Notes, m.Notes...)
	if len(file.Solids) > 0 && len(m.curves.stored) > 0 {
		m.curves.notes = append(m.curves.notes, "pyramids, prisms and hexahedra are curved only on the faces that the file lists")
	}
	return m, nil
}

// tetrahedraOf returns a file's cells and groups, and the number that each cell has there.
func tetrahedraOf(file *meshfile.File) (l lists, numbers []int64, err error) {
	if err := cutSolids(file); err != nil {
		return l, nil, err
	}
	l.corners = simplex.Flatten(file.Tets)
	for _, g := range file.Surfaces {
		l.surfaces = append(l.surfaces, members{Group{g.Tag, g.Name}, simplex.Flatten(g.Triangles)})
	}
	for _, g := range file.Volumes {
		l.volumes = append(l.volumes, members{Group{g.Tag, g.Name}, g.Tets})
	}
	return l, file.TetNumbers, nil
}
