package flowcmd

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/casefile"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/formats/gmsh"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/stokes"
)

// builtIn is a problem that needs no file.
type builtIn struct {
	mesh func(c *dist.Comm, states int64) (*mesh.Mesh, error)
	data func(reynolds float64) stokes.Case
}

var builtIns = map[string]builtIn{
	"cylinder":   {mesh.Duct, stokes.Cylinder},
	"poiseuille": {mesh.Pipe, stokes.Poiseuille},
}

// statesPerCell holds for a fine mesh: a tetrahedron has about 3·(7/6 + 1/6) velocities
// and 1/6 pressure, and a triangle 2·(3/2 + 1/2) and 1/2.
var statesPerCell = map[*simplex.Shape]float64{simplex.Tetrahedron: 4.2, simplex.Triangle: 4.5}

// source is a problem as the user gave it.
type source struct {
	name     string
	file     *casefile.File // nil for a built-in problem
	meshPath string         // "" for a built-in mesh
	mesh     *mesh.Mesh     // neither partitioned nor refined
}

// shape is that of the cells. The built-in meshes are of tetrahedra.
func (s source) shape() *simplex.Shape { return simplex.Of(s.mesh != nil && s.mesh.Plane) }

func (s source) hasTopology() bool { return s.file != nil && s.file.HasTopology() }

// load returns the problem, with its mesh curved if that is wanted.
func (f *flags) load(c *dist.Comm) (source, error) {
	s, err := f.loadStraight(c)
	if err == nil && (f.Curved || s.file != nil && s.file.Curved) {
		s.mesh = s.mesh.Curved()
	}
	return s, err
}

// loadStraight reads the case file and the mesh, or makes the mesh. It refuses a size beyond the memory.
func (f *flags) loadStraight(c *dist.Comm) (s source, err error) {
	s.name, s.meshPath = valueOr(f.Problem, defaultProblem), f.Mesh
	if f.Case != "" {
		if s.file, err = casefile.Read(c, f.Case); err != nil {
			return s, err
		}
		if s.name, s.meshPath = filepath.Base(f.Case), cmp.Or(f.Mesh, s.file.Mesh); s.meshPath == "" {
			return s, input.Errorf(`%s names no mesh: add mesh = "FILE.msh" at its top, or give --mesh`, f.Case)
		}
	}
	if s.meshPath == "" {
		states := float64(valueOr(f.States, defaultStates))
		if err = f.checkMemory(c, s, states); err == nil {
			s.mesh, err = builtIns[s.name].mesh(c, int64(states))
		}
		return s, err
	}
	if s.mesh, err = readMesh(c, s.meshPath); err != nil {
		return s, err
	}
	if s.file != nil {
		s.mesh = s.meshForCase()
	}
	return s, f.checkMemory(c, s, statesPerCell[s.shape()]*float64(c.ReduceInt(dist.Sum, int64(s.mesh.Cells()))))
}

// readMesh refuses a file that is too large before it reads any of it.
func readMesh(c *dist.Comm, path string) (*mesh.Mesh, error) {
	const bytesPerFileByte = 2 // about 4.5 for linear elements in ASCII, and less for richer files
	var size float64
	if info, err := os.Stat(path); err == nil { // otherwise the reader says why
		size = float64(info.Size())
	}
	if err := cli.CheckMemory(c, "reading "+path, bytesPerFileByte*c.Reduce(dist.Max, size)); err != nil {
		return nil, err
	}
	return mesh.Read(c, path)
}

// meshForCase returns the mesh with a Gmsh file's groups as they are stored, if the case fits
// those and not the inferred ones. So a case with only a default boundary covers all
// of a file that has no physical groups, whatever its elementary tags.
func (s source) meshForCase() *mesh.Mesh {
	fits := func(m *mesh.Mesh) bool {
		trial := *s.file // binding adds warnings
		_, err := trial.Case(m)
		return err == nil
	}
	if !gmsh.WereInferred(s.mesh.Notes) || fits(s.mesh) {
		return s.mesh
	}
	if stored, err := mesh.ReadGmsh(s.mesh.Comm, s.meshPath); err == nil && fits(stored) {
		return stored
	}
	return s.mesh
}

func (f *flags) checkMemory(c *dist.Comm, s source, unrefinedStates float64) error {
	states := unrefinedStates * math.Pow(s.shape().Power(2), float64(f.Refine))
	what := fmt.Sprintf("a problem of %.3g states", states)
	if f.Refine > 0 {
		what = fmt.Sprintf("--refine %d gives %s, which", f.Refine, what)
	}
	return cli.CheckMemory(c, what, states*f.bytesPerState(s))
}

// spread returns the partitioned and refined mesh.
func (f *flags) spread(m *mesh.Mesh, refinements int) *mesh.Mesh {
	if f.flowPreconditioner() == stokes.Multigrid {
		m = m.PartitionInColumns(refinements)
	} else { // incomplete factors of each rank's block need compact parts
		m = m.Partition()
	}
	for range refinements {
		m = m.Refine()
	}
	return m
}

// data returns the problem's data on its mesh.
func (s source) data(reynolds float64) (stokes.Case, error) {
	if s.file != nil {
		return s.file.Case(s.mesh)
	}
	problem := builtIns[s.name]
	if s.mesh.Plane {
		return stokes.Case{}, input.Errorf("%s is a plane mesh, and the built-in %s problem is not: it needs a case file, which --write-case FILE begins", s.meshPath, s.name)
	}
	if s.meshPath != "" {
		// The data goes by tags, which another mesh may use for other surfaces.
		own, err := problem.mesh(dist.Self(), 1)
		if err != nil {
			return stokes.Case{}, err
		}
		if !slices.Equal(own.Surfaces, s.mesh.Surfaces) {
			return stokes.Case{}, input.Errorf("%s does not have the surfaces of the built-in %s problem, %v: "+
				"it needs a case file, which --write-case FILE begins", s.meshPath, s.name, own.Surfaces)
		}
	}
	return problem.data(reynolds), nil
}

// notes returns what the user should know about the input.
func (s source) notes() []string {
	if s.file == nil {
		return s.mesh.Notes
	}
	return slices.Concat(s.mesh.Notes, s.file.Warnings)
}
