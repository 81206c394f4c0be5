package mesh

import (
	"math"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

// The quadratic walls miss the volume by O(h⁴), and the faceted ones by O(h²) however they are refined.
func TestBuiltInWallsBecomeRound(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		straight, err := Pipe(c, 1)
		if err != nil {
			t.Fatal(err)
		}
		miss := func(m *Mesh) float64 { return math.Abs(m.Inspect().Volume/(4*math.Pi) - 1) }
		curved := straight.Curved().Partition()
		fine := curved.Refine()
		if miss(straight.Refine()) < 0.05 || miss(curved) > 1e-3 || miss(fine) > miss(curved)/12 {
			t.Errorf("the volume is missed by %g, %g and %g", miss(straight.Refine()), miss(curved), miss(fine))
		}
		for _, f := range fine.Faces {
			for _, k := range SideVertices[f.Side] {
				if x := fine.Points[fine.Tets[f.Tet][k]]; f.Label == wallTag && !near(math.Hypot(x[1], x[2]), 1, 1e-14) {
					t.Fatalf("%v is not on the wall", x)
				}
			}
		}
		if before, after := curved.Inspect(), fine.Inspect(); after.Curved > 5*before.Curved {
			t.Errorf("%d curved cells become %d", before.Curved, after.Curved)
		}
	})
}

// Two triangles, whose lower side bulges by a given amount.
func bulgingSquare(bulge string) string {
	return `MeshVersionFormatted 2 Dimension 2 Vertices 9
0 0 0
1 0 0
1 1 0
0 1 0
0.5 ` + bulge + ` 0
1 0.5 0
0.5 0.5 0
0.5 1.1 0
0 0.5 0
TrianglesP2 2
1 3 4 7 8 9 0
1 2 3 5 6 7 0
End`
}

func TestInvertedCellIsNamedAndStraightened(t *testing.T) {
	// A parabola adds two thirds of its bulge.
	for bulge, want := range map[string]float64{"-0.3": 1 + 0.4*2/3, "0.1": 1, "0.4": 1 + 0.1*2/3} {
		path := saved(t, bulgingSquare(bulge))
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			m, err := Read(c, path)
			if err != nil {
				t.Fatal(err)
			}
			curved := m.Partition().Curved()
			if d := curved.Refine().Inspect(); !near(d.Volume, want, 1e-14) || m.Inspect().Volume != 1 {
				t.Errorf("a bulge of %s gives the area %g, want %g", bulge, d.Volume, want)
			}
			named := hasNote(curved, "triangle 2, at [0.666667 0.333333 0], is turned inside out")
			if named != (bulge == "0.4") || hasNote(curved, "corners used") || !hasNote(m, "corners used") {
				t.Errorf("a bulge of %s gives the notes %q", bulge, curved.Notes)
			}
		})
	}
}

func TestCurvingAStraightMeshGetsANote(t *testing.T) {
	if m := read(t, saved(t, meditSquare)).Curved(); !hasNote(m, "no curved edges") {
		t.Error(m.Notes)
	}
}
