package mesh

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

func TestPlaneMeshInEveryFormat(t *testing.T) {
	chords := 4 * 2 * math.Sin(math.Pi/16) // of the unit quarter circle
	for _, path := range slices.Concat(glob(t, "testdata/plane/*.m*sh"), glob(t, "testdata/plane/*.vtu")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m, err := Read(c, path)
				if err != nil {
					t.Fatal(err)
				}
				fine := m.Partition().Refine()
				checkMesh(t, fine)
				d := fine.Inspect()
				if d.Dimension != 2 || d.Triangles != 4*16 || d.Tetrahedra != 0 || d.Ungrouped.Faces != 8 || d.Lower[2] != 5 || !hasNote(m, "4 quadrangles were cut") {
					t.Fatalf("%+v", d)
				}
				if middle := d.Boundaries[1]; middle.InteriorFaces != 8 || !near(middle.Area, 2*chords, 1e-8) || !near(d.Volume, 4*4*math.Sin(math.Pi/8), 1e-8) {
					t.Errorf("straight: %+v", d)
				}
				d = m.Curved().Partition().Refine().Inspect()
				if !near(d.Volume, 2*math.Pi, 1e-4) || !near(d.Boundaries[2].Area, 1.5*math.Pi, 1e-4) || !near(d.Volumes[0].Volume, 0.75*math.Pi, 1e-4) {
					t.Errorf("curved: %+v", d)
				}
			})
		})
	}
}

const meditSquare = `MeshVersionFormatted 1 Dimension 2
Vertices 4
0 0 1
1 0 1
1 1 1
0 1 1
Edges 1 1 2 7
Triangles 2 1 2 3 0 1 4 3 0
End`

func TestMeditWithTwoCoordinates(t *testing.T) {
	withZ := edit(t, meditSquare, "0 0 1", "0 0 0 1", "1 0 1", "1 0 0 1", "1 1 1", "1 1 0 1", "\n0 1 1", "\n0 1 0 1") // as Gmsh writes it
	for _, text := range []string{meditSquare, withZ} {
		if d := read(t, saved(t, text)).Inspect(); d.Volume != 1 || listSurfaces(d) != "7::1" || d.Quality.MaxDihedral != 90 {
			t.Errorf("%+v", d)
		}
	}
}

func TestBadPlaneMeshesAreRefused(t *testing.T) {
	for want, text := range map[string]string{
		"triangle 2, at [0.333333 0.333333 0], is flat": edit(t, meditSquare, "1 4 3 0", "1 1 3 0"),
		"overlap":                     edit(t, meditSquare, "1 4 3 0", "1 2 4 0"),
		"is flat or tangled":          edit(t, meditSquare, "Triangles 2 1 2 3 0 1 4 3 0", "Quadrilaterals 1 1 2 4 3 0"),
		"only 1 lines":                edit(t, meditSquare, "Triangles 2 1 2 3 0 1 4 3 0", ""),
		"not in a plane z = constant": edit(t, meditSquare, "0 0 1", "0 0 0 1", "1 0 1", "1 0 0 1", "1 1 1", "1 1 0.1 1", "\n0 1 1", "\n0 1 0 1"),
	} {
		refused(t, saved(t, text), want)
	}
	_, err := NewPlane(dist.Self(), PlaneArrays{Points: [][2]float64{{}, {1, 0}}, Triangles: [][3]int32{{0, 1, 2}}})
	if !input.IsBad(err) || !strings.Contains(err.Error(), "triangle 0 uses point 2") {
		t.Error(err)
	}
}

func FuzzReadPlane(f *testing.F) {
	f.Add([]byte(meditSquare))
	fuzzFiles(f, "testdata/plane/sector*")
}
