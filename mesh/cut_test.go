package mesh

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// The cube has 74 triangulations, the prism 6 and the pyramid 2.
func TestAllPatternsAreFound(t *testing.T) {
	for shape, want := range map[meshfile.Shape]int{meshfile.Hexahedron: 74, meshfile.Prism: 6, meshfile.Pyramid: 2} {
		got := 0
		for _, patterns := range referenceCells()[shape].plain {
			got += len(patterns)
		}
		if got != want {
			t.Errorf("%v: %d patterns, want %d", shape, got, want)
		}
	}
}

func meshOf(t *testing.T, file *meshfile.File) (*Mesh, Description) {
	t.Helper()
	m := serial(t, func(c *dist.Comm) (*Mesh, error) { return fromRoot(c, func() (*Mesh, error) { return fromFile(file) }) })
	checkMesh(t, m)
	return m, m.Inspect()
}

// Labelled triangles force the diagonals, some of which admit no cut without a new vertex.
func TestEveryChoiceOfDiagonalsIsMet(t *testing.T) {
	for shape, volume := range map[meshfile.Shape]float64{meshfile.Hexahedron: 1, meshfile.Prism: 0.5, meshfile.Pyramid: 1.0 / 3} {
		reference := referenceCells()[shape]
		for diagonals, plain := range reference.plain {
			file := &meshfile.File{Points: reference.corners, Surfaces: []meshfile.Group{{Tag: 1}}}
			file.Add(&meshfile.Members{}, shape, [8]int32{0, 1, 2, 3, 4, 5, 6, 7}, 1)
			for k, quad := range reference.quads {
				for _, v := range halves(quad, diagonals>>k&1) {
					file.Add(&file.Surfaces[0].Members, meshfile.Triangle, [8]int32{int32(v[0]), int32(v[1]), int32(v[2])}, 0)
				}
			}
			m, d := meshOf(t, file)
			if !near(d.Volume, volume, 1e-14) || int(d.Ungrouped.Faces) != len(reference.triangles) || hasNote(m, "new vertex") != (plain == nil) {
				t.Errorf("%v with diagonals %06b: %s %q", shape, diagonals, summary(d), m.Notes)
			}
		}
	}
}

// A lattice is a block of n[0] × n[1] × n[2] cells, whose vertices are numbered at random.
type lattice struct {
	n     [3]int
	place func(i, j, k int) [3]float64
	// prisms is the share of the columns along k that are two prisms wide, and not one hexahedron.
	prisms float64
}

// file lists each hexahedron's corners in a random one of their 48 orders, and labels the floor.
func (l lattice) file(random *rand.Rand) *meshfile.File {
	n := l.n
	numbers := random.Perm((n[0] + 1) * (n[1] + 1) * (n[2] + 1))
	vertex := func(at [3]int) int32 { return int32(numbers[at[0]+(n[0]+1)*(at[1]+(n[1]+1)*at[2])]) }
	file := &meshfile.File{Points: make([][3]float64, len(numbers)), Surfaces: []meshfile.Group{{Tag: 1}}, Volumes: []meshfile.Group{{Tag: 1}}}
	for v, number := range numbers {
		file.Points[number] = l.place(v%(n[0]+1), v/(n[0]+1)%(n[1]+1), v/(n[0]+1)/(n[1]+1))
	}
	cube := func(origin [3]int, axes []int, mirror int) (corners [8]int32) {
		for c, x := range referenceCells()[meshfile.Hexahedron].corners {
			at := origin
			for k, axis := range axes {
				at[axis] += int(x[k]) ^ mirror>>k&1
			}
			corners[c] = vertex(at)
		}
		return corners
	}
	floor, cells := &file.Surfaces[0].Members, &file.Volumes[0].Members
	for column := range n[0] * n[1] {
		split, mirror := random.Float64() < l.prisms, random.IntN(4)
		for k := range n[2] {
			origin := [3]int{column % n[0], column / n[0], k}
			c := cube(origin, []int{0, 1, 2}, mirror)
			if split {
				file.Add(cells, meshfile.Prism, [8]int32{c[0], c[1], c[2], c[4], c[5], c[6]}, 0)
				file.Add(cells, meshfile.Prism, [8]int32{c[4], c[6], c[7], c[0], c[2], c[3]}, 0)
				continue
			}
			file.Add(cells, meshfile.Hexahedron, cube(origin, random.Perm(3), random.IntN(8)), 0)
			if k == 0 {
				file.Add(floor, meshfile.Quadrangle, c, 0)
			}
		}
	}
	return file
}

// cut checks that no crack adds to the block's boundary, and that the labels survive.
func (l lattice) cut(t *testing.T, random *rand.Rand) (*Mesh, Description) {
	t.Helper()
	file := l.file(random)
	floor := 2 * len(file.Surfaces[0].Quadrangles)
	m, d := meshOf(t, file)
	boundary := 4 * (l.n[0]*l.n[1] + l.n[1]*l.n[2] + l.n[0]*l.n[2])
	if len(m.Faces) != boundary || int(d.Boundaries[0].Faces) != floor || d.Volumes[0].Tetrahedra != d.Tetrahedra {
		t.Errorf("%s, want %d boundary faces and %d on the floor", summary(d), boundary, floor)
	}
	return m, d
}

func eachLattice(t *testing.T, test func(t *testing.T, prisms float64, random *rand.Rand)) {
	for _, prisms := range []float64{0, 0.5, 1} {
		for seed := range uint64(5) {
			t.Run(fmt.Sprintf("prisms=%g/seed=%d", prisms, seed), func(t *testing.T) { test(t, prisms, rand.New(rand.NewPCG(seed, 0))) })
		}
	}
}

func TestRegularCellsNeedNoNewVertex(t *testing.T) {
	eachLattice(t, func(t *testing.T, prisms float64, random *rand.Rand) {
		place := func(i, j, k int) [3]float64 { return [3]float64{float64(i), float64(j), float64(k)} }
		_, d := lattice{[3]int{4, 4, 4}, place, prisms}.cut(t, random)
		if d.Tetrahedra != 6*64 || d.Vertices != 125 || !near(d.Volume, 64, 1e-13) {
			t.Error(summary(d))
		}
	})
}

func TestWarpedCellsFillTheirBox(t *testing.T) {
	const n, shift = 6, 0.3 // of a vertex along each axis, in cells
	eachLattice(t, func(t *testing.T, prisms float64, random *rand.Rand) {
		move := func(i int) float64 {
			if i%n == 0 {
				return float64(i)
			}
			return float64(i) + shift*(2*random.Float64()-1)
		}
		place := func(i, j, k int) [3]float64 { return [3]float64{move(i), move(j), move(k)} }
		if _, d := (lattice{[3]int{n, n, n}, place, prisms}).cut(t, random); !near(d.Volume, n*n*n, 1e-13) {
			t.Error(summary(d))
		}
	})
}

// The wall is warped a thousand times more than a layer is thick, so crossed diagonals would pass through each other.
func TestThinLayersOnAWarpedWall(t *testing.T) {
	const n, layers, thickness = 5, 12, 1e-4
	eachLattice(t, func(t *testing.T, prisms float64, random *rand.Rand) {
		place := func(i, j, k int) [3]float64 {
			x, y := float64(i), float64(j)
			return [3]float64{x, y, 0.3*math.Sin(x*y) + thickness*float64(k)}
		}
		m, d := lattice{[3]int{n, n, layers}, place, prisms}.cut(t, random)
		if !near(d.Volume, n*n*layers*thickness, 1e-9) || hasNote(m, "new vertex") {
			t.Errorf("%s %q", summary(d), m.Notes)
		}
	})
}

func TestCollapsedHexahedra(t *testing.T) {
	for volume, corners := range map[float64][8]int32{
		1.0 / 2: {0, 1, 2, 2, 4, 5, 6, 6},
		1.0 / 3: {0, 1, 2, 3, 4, 4, 4, 4},
		1.0 / 6: {0, 1, 2, 2, 4, 4, 4, 4},
	} {
		file := &meshfile.File{Points: referenceCells()[meshfile.Hexahedron].corners, Surfaces: []meshfile.Group{{Tag: 1}}}
		file.Add(&meshfile.Members{}, meshfile.Hexahedron, corners, 1)
		for _, q := range referenceCells()[meshfile.Hexahedron].quads {
			file.Add(&file.Surfaces[0].Members, meshfile.Quadrangle, [8]int32{corners[q[0]], corners[q[1]], corners[q[2]], corners[q[3]]}, 0)
		}
		if m, d := meshOf(t, file); !near(d.Volume, volume, 1e-14) || d.Ungrouped.Faces != 0 || hasNote(m, "left out") {
			t.Errorf("%v: %s %q", corners, summary(d), m.Notes)
		}
	}
}

func TestTetrahedraOnAQuadrangleLeaveNoCrack(t *testing.T) {
	for diagonal := range 2 {
		file := &meshfile.File{Points: append([][3]float64{}, referenceCells()[meshfile.Hexahedron].corners...)}
		file.Points = append(file.Points, [3]float64{0.5, 0.5, 2})
		file.Add(&meshfile.Members{}, meshfile.Hexahedron, [8]int32{0, 1, 2, 3, 4, 5, 6, 7}, 1)
		for _, v := range halves([4]int32{4, 5, 6, 7}, diagonal) {
			file.Add(&meshfile.Members{}, meshfile.Tetrahedron, [8]int32{v[0], v[1], v[2], 8}, 2)
		}
		if m, d := meshOf(t, file); len(m.Faces) != 5*2+4 {
			t.Error(summary(d))
		}
	}
}

func TestTangledCellsAreNamed(t *testing.T) {
	file := &meshfile.File{Points: referenceCells()[meshfile.Hexahedron].corners}
	file.Add(&meshfile.Members{}, meshfile.Hexahedron, [8]int32{0, 1, 3, 2, 4, 5, 7, 6}, 17)
	if _, err := fromFile(file); err == nil || !strings.Contains(err.Error(), "hexahedron 17, at [0.5 0.5 0.5], is flat, tangled") {
		t.Error(err)
	}
}
