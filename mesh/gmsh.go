package mesh

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/gmsh"
	"github.com/lnks-solver/lnks/internal/input"
)

// ReadGmsh reads a mesh of tetrahedra from a Gmsh file of version 2.0 to 4.1, ASCII
// or binary. Physical groups become Surfaces and Volumes, and of higher-order elements
// it uses the corners. Rank 0 reads the file and checks the mesh as [New] does; the
// mesh lies there until [Mesh.Partition] spreads it. Collective.
func ReadGmsh(c *dist.Comm, path string) (*Mesh, error) {
	return fromRoot(c, func() (m *Mesh, err error) {
		file, err := gmsh.Read(path)
		if err == nil {
			m, err = fromGmsh(file)
		}
		if err != nil {
			return nil, input.Errorf("%s: %w", path, err)
		}
		return m, nil
	})
}

func fromGmsh(file *gmsh.File) (*Mesh, error) {
	a := Arrays{Points: file.Points, Tets: file.Tets}
	for _, g := range file.Surfaces {
		a.Surfaces = append(a.Surfaces, Surface{Group{g.Tag, g.Name}, g.Members})
	}
	for _, g := range file.Volumes {
		a.Volumes = append(a.Volumes, Volume{Group{g.Tag, g.Name}, g.Members})
	}
	m, err := a.mesh(func(t int32) string { return fmt.Sprint(file.TetNumbers[t]) })
	if err != nil {
		return nil, err
	}
	m.Notes = append(file.Notes, m.Notes...)
	return m, nil
}
