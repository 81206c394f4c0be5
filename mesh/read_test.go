package mesh

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

func glob(t testing.TB, pattern string) []string {
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("no file is %s", pattern)
	}
	return paths
}

func contents(t testing.TB, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func read(t *testing.T, path string) *Mesh {
	t.Helper()
	return serial(t, func(c *dist.Comm) (*Mesh, error) { return Read(c, path) })
}

func parse(data []byte) (*Mesh, error) {
	file, err := parseAny(data, "testdata/absent/absent/parsed")
	if err != nil {
		return nil, err
	}
	return fromFile(file)
}

// refused checks that every rank gets the error, as bad input that names the file.
func refused(t *testing.T, path, want string) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		if _, err := Read(c, path); !input.IsBad(err) || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), path) {
			t.Errorf("got %v, want %s", err, want)
		}
	})
}

func hasNote(m *Mesh, part string) bool {
	return slices.ContainsFunc(m.Notes, func(note string) bool { return strings.Contains(note, part) })
}

// mixed describes the mesh of testdata/mixed.geo, without names.
const mixed = `49 tets, 26 vertices, volume 3, 34 ungrouped; surface 1 "" 0/4 1; surface 2 "" 4/4 1; ` +
	`surface 3 "" 0/6 3; volume 4 "" 24 2; volume 5 "" 25 1`

func TestMixedCellsInEveryFormat(t *testing.T) {
	unnamed := strings.NewReplacer("inlet", "", "middle", "", "floor", "", "layers", "", "rest", "")
	for _, path := range glob(t, "testdata/mixed-*") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m, err := Read(c, path)
				if err != nil {
					t.Fatal(err)
				}
				m = m.Partition()
				checkMesh(t, m)
				if got := unnamed.Replace(summary(m.Inspect())); got != mixed {
					t.Error(got)
				}
				if !hasNote(m, "2 hexahedra, 4 prisms, 2 pyramids were cut into 28") || hasNote(m, "corners used") != strings.Contains(path, "order") {
					t.Errorf("notes: %q", m.Notes)
				}
			})
		})
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	const hdf5 = "\x89HDF\r\n\x1a\n\x00\x00"
	for text, want := range map[string]string{
		"<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">": "XDMF file: meshio convert",
		hdf5 + "ENS_MAA":                                     "MED file",
		hdf5 + "num_dim":                                     "Exodus",
		"CDF\x02\x00num_dim":                                 "Exodus",
		hdf5 + "data0":                                       "HDF5",
		"    -1\r\n  2411\r\n":                               "(UNV): gmsh FILE",
		"** a comment\n*Heading\n":                           "Abaqus",
		"(0 \"GAMBIT to Fluent File\")\n(2 3)":               "Fluent",
		"(1 \"meshio 5.0.0\")\n(2 3)":                        "which meshio writes for the ending .msh",
		"%\n% dimension\nNDIME= 3\n":                         "SU2",
		"# made by Netgen\n\nmesh3d\ndimension\n3\n":         "Netgen",
		"solid cube\n facet normal 0 0 1\n":                  "STL",
		fmt.Sprintf("%80s\x01\x00\x00\x00%50s", "solid", ""): "STL",
		"MFEM mesh v1.0\n\ndimension\n3\n":                   "MFEM",
		"# vtk DataFile Version 2.0\n":                       "legacy VTK",
		`<VTKFile type="Collection">`:                        ".pvd",
		`<VTKFile type="PolyData">`:                          ".vtp file",
		"\x01\x00\x00\x00\x03\x00\x00\x00":                   ".meshb",
		"M\x00e\x00s\x00h\x00V\x00e\x00r\x00s\x00":           "UTF-16",
	} {
		refused(t, saved(t, text), want)
	}
}

// fuzzFiles holds that any file is refused, or gives a valid mesh.
func fuzzFiles(f *testing.F, seeds ...string) {
	for _, pattern := range seeds {
		for _, path := range glob(f, pattern) {
			f.Add([]byte(contents(f, path)))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := parse(data); err == nil {
			checkValid(t, m)
		}
	})
}

func checkValid(t *testing.T, m *Mesh) {
	disttest.On(t, 1, func(t *testing.T, c *dist.Comm) {
		m.Comm = c
		checkMesh(t, m)
		if d := m.Refine().Inspect(); !(d.Volume > 0 && d.Quality.Min > 0) {
			t.Errorf("%+v", d)
		}
	})
}
