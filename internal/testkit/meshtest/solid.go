package meshtest

import (
	"maps"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/mesh"
)

// Solid is a whole mesh without groups.
type Solid struct {
	Points [][3]float64
	Tets   [][4]int32
}

// Of returns the tetrahedra of a mesh that lies on one rank.
func Of(m *mesh.Mesh) Solid { return Solid{m.Points, m.Tets} }

// The cuts of a cube, whose corner x + 2y + 4z is at (x, y, z).
var (
	// Six surround the diagonal from the origin.
	Six = [][4]int{{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}}
	// Five leave four corners to one tetrahedron each. Neighbouring cubes are mirror images.
	Five = [][4]int{{0, 1, 2, 4}, {3, 1, 2, 7}, {5, 1, 4, 7}, {6, 2, 4, 7}, {1, 2, 4, 7}}
)

// Lattice returns the box from the origin to size, in cubes that have one of the cuts.
func Lattice(cells [3]int, size [3]float64, cut [][4]int) (s Solid) {
	row, layer := cells[0]+1, (cells[0]+1)*(cells[1]+1)
	for p := range layer * (cells[2] + 1) {
		at := [3]int{p % row, p % layer / row, p / layer}
		var x [3]float64
		for d := range x {
			x[d] = size[d] * float64(at[d]) / float64(cells[d])
		}
		s.Points = append(s.Points, x)
		if at[0] == cells[0] || at[1] == cells[1] || at[2] == cells[2] {
			continue
		}
		mirror := 0
		if len(cut) == len(Five) {
			mirror = at[0]%2 + at[1]%2*2 + at[2]%2*4
		}
		for _, corners := range cut {
			var tet [4]int32
			for k, corner := range corners {
				corner ^= mirror
				tet[k] = int32(p + corner&1 + corner>>1&1*row + corner>>2*layer)
			}
			s.Tets = append(s.Tets, tet)
		}
	}
	return s
}

// Mirrored returns the solid joined to its image in the plane on which one coordinate is zero.
func (s Solid) Mirrored(axis int) Solid {
	whole, image := Solid{slices.Clone(s.Points), slices.Clone(s.Tets)}, make([]int32, len(s.Points))
	for p, x := range s.Points {
		image[p] = int32(p)
		if x[axis] != 0 {
			x[axis], image[p] = -x[axis], int32(len(whole.Points))
			whole.Points = append(whole.Points, x)
		}
	}
	for _, t := range s.Tets {
		whole.Tets = append(whole.Tets, [4]int32{image[t[0]], image[t[1]], image[t[2]], image[t[3]]})
	}
	return whole
}

// Mesh returns the partitioned mesh in which each face is in the groups that its
// centre names, and whose points have then been moved, unless move is nil. Collective.
func (s Solid) Mesh(c *dist.Comm, groups func(centre [3]float64, outer bool) []int, move func(x [3]float64) [3]float64) *mesh.Mesh {
	uses := map[[3]int32]int{}
	for _, tet := range s.Tets {
		for _, side := range mesh.SideVertices {
			face := [3]int32{tet[side[0]], tet[side[1]], tet[side[2]]}
			slices.Sort(face[:])
			uses[face]++
		}
	}
	members := map[int][][3]int32{}
	for face, count := range uses {
		var centre [3]float64
		for d := range centre {
			centre[d] = (s.Points[face[0]][d] + s.Points[face[1]][d] + s.Points[face[2]][d]) / 3
		}
		for _, tag := range groups(centre, count == 1) {
			members[tag] = append(members[tag], face)
		}
	}
	arrays := mesh.Arrays{Points: slices.Clone(s.Points), Tets: s.Tets}
	for _, tag := range slices.Sorted(maps.Keys(members)) {
		slices.SortFunc(members[tag], func(a, b [3]int32) int { return slices.Compare(a[:], b[:]) })
		arrays.Surfaces = append(arrays.Surfaces, mesh.Surface{Group: mesh.Group{Tag: tag}, Triangles: members[tag]})
	}
	for p, x := range s.Points {
		if move != nil {
			arrays.Points[p] = move(x)
		}
	}
	m, err := mesh.New(c, arrays)
	if err != nil {
		panic(err)
	}
	return m.Partition()
}

// Sides names the sides of a box by the tags of [mesh.Box], and no face inside it.
func Sides(lower, upper [3]float64) func(centre [3]float64, outer bool) []int {
	return func(centre [3]float64, outer bool) []int {
		const near = 1e-9
		for d, x := range centre {
			switch {
			case outer && x < lower[d]+near:
				return []int{2*d + 1}
			case outer && x > upper[d]-near:
				return []int{2*d + 2}
			}
		}
		return nil
	}
}
