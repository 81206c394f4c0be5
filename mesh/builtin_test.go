package mesh

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

var builtins = map[string]func(*dist.Comm, int64) (*Mesh, error){"pipe": Pipe, "duct": Duct}

// countStates counts the Taylor-Hood unknowns of a mesh on one rank, and the
// tetrahedra that have every vertex on the boundary.
func countStates(m *Mesh) (states int64, locked int) {
	edges := m.Edges()
	fixed, outer := make([]bool, len(m.Points)+len(edges.Ends)), make([]bool, len(m.Points))
	for _, f := range m.Faces {
		for k, e := range EdgeVertices {
			if a, b := m.Tets[f.Tet][e[0]], m.Tets[f.Tet][e[1]]; e[0] != int(f.Side) && e[1] != int(f.Side) {
				if outer[a], outer[b] = true, true; f.Label != outletTag {
					fixed[a], fixed[b], fixed[len(m.Points)+int(edges.OfTet[f.Tet][k])] = true, true, true
				}
			}
		}
	}
	for _, f := range fixed {
		if !f {
			states += 3
		}
	}
	for _, v := range m.Tets {
		if outer[v[0]] && outer[v[1]] && outer[v[2]] && outer[v[3]] {
			locked++
		}
	}
	return states + m.Vertices, locked
}

func TestBuiltinSizeAndShape(t *testing.T) {
	for name, build := range builtins {
		for wanted := int64(300); wanted < 600_000; wanted += wanted / 5 {
			m := serial(t, func(c *dist.Comm) (*Mesh, error) { return build(c, wanted) })
			states, locked := countStates(m)
			q := m.Inspect().Quality
			if wanted >= 20_000 && (!near(float64(states), float64(wanted), 0.03) || q.Min < 0.35 || q.Mean < 0.85) {
				t.Errorf("%s of %d states has %d, and quality %+v", name, wanted, states, q)
			}
			if locked > 0 || q.Min < 0.3 {
				t.Errorf("%s of %d states: %d tetrahedra on the boundary, quality %+v", name, wanted, locked, q)
			}
			if wanted < 30_000 {
				checkMesh(t, m)
			}
		}
	}
}

func TestBuiltinGeometry(t *testing.T) {
	const w, l, r = ductWidth, ductLength, cylinderRadius
	for name, want := range map[string]struct {
		volume float64
		areas  []float64
	}{
		"pipe": {4 * math.Pi, []float64{math.Pi, math.Pi, 8 * math.Pi}},
		"duct": {w * (l*w - math.Pi*r*r), []float64{w * w, w * w, 4*l*w - 2*math.Pi*r*r, math.Pi * r * w, math.Pi * r * w}},
	} {
		m := serial(t, func(c *dist.Comm) (*Mesh, error) { return builtins[name](c, 100_000) })
		d := m.Inspect()
		if !near(d.Volume, want.volume, 0.005) || len(d.Boundaries) != len(want.areas) || d.Ungrouped.Faces != 0 {
			t.Fatalf("%s: %+v", name, d)
		}
		for i, b := range d.Boundaries {
			if !near(b.Area, want.areas[i], 0.01) {
				t.Errorf("%s: %s has area %g, want %g", name, b.Name, b.Area, want.areas[i])
			}
		}
		for _, f := range m.Faces {
			n := m.sideNormal(int(f.Tet), f.Side)
			if facing := [...]float64{inletTag: -1, outletTag: 1, cylinderFrontTag: 1, cylinderBackTag: -1}[f.Label]; facing*n[0] < 0 {
				t.Fatalf("%s: a face of %s has the normal %v", name, m.Surfaces[f.Label-1], n)
			}
		}
	}
}

func TestBuiltinIsTheSameOnAnyRanks(t *testing.T) {
	for name, build := range builtins {
		want := gather(serial(t, func(c *dist.Comm) (*Mesh, error) { return build(c, 9000) }))
		disttest.Each(t, func(t *testing.T, c *dist.Comm) {
			m, err := build(c, 9000)
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(checkMesh(t, m), want) || len(m.Tets) > len(want)/c.Size()+1 {
				t.Errorf("the %s differs, or is uneven", name)
			}
		})
	}
}

func TestHugeSectionsHitTheirSize(t *testing.T) {
	for _, f := range []family{pipes, ducts} {
		if got := f.nearest(3e9).states(); !near(got, 3e9, 0.01) {
			t.Errorf("%g states", got)
		}
	}
}

func TestBuiltinRefusesSizes(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		for _, states := range []int64{0, -1, 1e11, math.MaxInt64} {
			if _, err := Duct(c, states); !input.IsBad(err) {
				t.Errorf("%d states: %v", states, err)
			}
		}
	})
}

func TestBox(t *testing.T) {
	for _, cells := range [][3]int{{1, 1, 1}, {2, 2, 2}, {3, 4, 5}, {5, 1, 2}} {
		t.Run(fmt.Sprint(cells), func(t *testing.T) {
			disttest.Each(t, func(t *testing.T, c *dist.Comm) {
				m := Box(c, cells, [3]float64{1, 2, 3})
				checkMesh(t, m)
				d := m.Inspect()
				if !near(d.Volume, 6, 1e-13) || d.Tetrahedra != int64(6*cells[0]*cells[1]*cells[2]) || d.Upper != [3]float64{1, 2, 3} {
					t.Errorf("%+v", d)
				}
				for _, f := range m.Faces {
					n := m.sideNormal(int(f.Tet), f.Side)
					if axis, upper := (f.Label-1)/2, f.Label%2 == 0; n[axis] == 0 || (n[axis] > 0) != upper {
						t.Fatalf("a face of %s has the normal %v", m.Surfaces[f.Label-1], n)
					}
				}
				if c.Size() == 1 && slices.Min(cells[:]) > 1 {
					if _, locked := countStates(m); locked > 0 {
						t.Errorf("%d tetrahedra lie on the boundary", locked)
					}
				}
			})
		})
	}
}
