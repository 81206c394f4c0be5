package mesh

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

func regular() Arrays {
	return Arrays{Points: [][3]float64{{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}}, Tets: [][4]int32{{0, 1, 2, 3}}}
}

func TestRegularTetrahedronHasQualityOne(t *testing.T) {
	q := serial(t, func(c *dist.Comm) (*Mesh, error) { return New(c, regular()) }).Inspect().Quality
	angle := math.Acos(1.0/3) * 180 / math.Pi
	if !near(q.Min, 1, 1e-14) || !near(q.MinDihedral, angle, 1e-14) || !near(q.MaxDihedral, angle, 1e-14) || !near(q.MaxEdge, math.Sqrt(8), 1e-14) {
		t.Errorf("%+v", q)
	}
}

func TestNewRefusesBadArrays(t *testing.T) {
	for want, spoil := range map[string]func(*Arrays){
		"0 tetrahedra":          func(a *Arrays) { a.Tets = nil },
		"uses point 4":          func(a *Arrays) { a.Tets[0][0] = 4 },
		"uses point -1":         func(a *Arrays) { a.Surfaces = []Surface{{Group{1, ""}, [][3]int32{{0, 1, -1}}}} },
		"lists tetrahedron 1":   func(a *Arrays) { a.Volumes = []Volume{{Group{1, ""}, []int32{1}}} },
		`"b" has tag 2`:         func(a *Arrays) { a.Surfaces = []Surface{{Group: Group{2, "a"}}, {Group: Group{2, "b"}}} },
		"tags must be positive": func(a *Arrays) { a.Volumes = []Volume{{}} },
	} {
		a := regular()
		spoil(&a)
		disttest.On(t, 3, func(t *testing.T, c *dist.Comm) {
			if _, err := New(c, a); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
}

func TestNewNotesLoosePiecesAndTriangles(t *testing.T) {
	a := regular()
	a.Points, a.Tets = append(a.Points, a.Points...), append(a.Tets, [4]int32{4, 5, 6, 7})
	a.Surfaces = []Surface{{Group{1, "a"}, [][3]int32{{0, 1, 2}, {2, 1, 0}, {0, 1, 7}}}}
	d := serial(t, func(c *dist.Comm) (*Mesh, error) { return New(c, a) }).Inspect()
	if notes := strings.Join(d.Notes, ";"); !strings.Contains(notes, "1 triangles are no face") || !strings.Contains(notes, "2 pieces") || d.Boundaries[0].Faces != 1 {
		t.Errorf("%+v", d)
	}
}

func TestFlatnessIsFreeOfScaleAndPlace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scale := math.Pow(10, rapid.Float64Range(-12, 12).Draw(t, "scale"))
		shift := rapid.Float64Range(-1e8, 1e8).Draw(t, "shift")
		// The fourth corner lies above the plane x + y + z = 1 by the given height.
		flat := func(height float64) bool {
			p := [4][3]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0.3, 0.3, 0.4 + height}}
			for i := range p {
				for k := range p[i] {
					p[i][k] = scale * (p[i][k] + shift)
				}
			}
			return isFlat(simplex.Tetrahedron, p)
		}
		if !flat(0) || flat(1e-5) {
			t.Fatal("a flat tetrahedron passes, or a thin one fails")
		}
	})
}
