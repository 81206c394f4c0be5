package mesh

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/input"
)

// lists is a whole mesh of either dimension, as it was given.
type lists struct {
	plane             bool
	points            [][3]float64
	corners           []int32 // of one cell after another
	surfaces, volumes []members
	midpoints         [][3]int32 // as in a file
}

// members holds the corners of a surface's faces, or the indices of a volume's cells.
type members struct {
	Group
	items []int32
}

func byTag(groups []members) []members {
	return slices.SortedFunc(slices.Values(groups), func(x, y members) int { return cmp.Compare(x.Tag, y.Tag) })
}

// mesh checks the lists and builds the mesh. Its errors call a cell by name.
func (a lists) mesh(name func(cell int32) string) (*Mesh, error) {
	b := builder{m: &Mesh{Plane: a.plane, Labels: [][]int{nil}}, Shape: simplex.Of(a.plane), name: name, extended: map[[2]int]int32{}}
	if cells := len(a.corners) / b.Corners; cells == 0 || cells > maxLocalTets {
		return nil, input.Errorf("the mesh has %d %s, and must have from 1 to %d", cells, b.Plural, maxLocalTets)
	}
	if err := b.addVertices(a); err != nil {
		return nil, err
	}
	if err := b.addCells(a.corners); err != nil {
		return nil, err
	}
	if err := b.addVolumes(a.volumes); err != nil {
		return nil, err
	}
	if err := b.addFaces(a.surfaces); err != nil {
		return nil, err
	}
	if n := b.pieces(); n > 1 {
		b.m.Notes = append(b.m.Notes, fmt.Sprintf(
			"the mesh is in %d pieces that share no node: if they should be joined, use Gmsh's BooleanFragments or Coherence Mesh", n))
	}
	b.addCurves(a)
	return b.m, nil
}

type builder struct {
	*simplex.Shape
	m      *Mesh
	name   func(cell int32) string
	vertex []int32 // of each point, or −1
	// extended maps a label and a further tag to the label with both.
	extended map[[2]int]int32
}

// Within these limits, products of several lengths neither overflow nor underflow.
const largestCoordinate, smallestVolume = 1e30, 1e-90

func (b *builder) addVertices(a lists) error {
	b.vertex = filled(len(a.points), -1)
	for i, p := range a.corners {
		cell := int32(i / b.Corners)
		if p < 0 || int(p) >= len(a.points) {
			return input.Errorf("%s %s uses point %d, but there are %d points", b.Name, b.name(cell), p, len(a.points))
		}
		if x := a.points[p]; b.vertex[p] < 0 && !(max(math.Abs(x[0]), math.Abs(x[1]), math.Abs(x[2])) <= largestCoordinate) {
			return input.Errorf("%s %s has a corner at %g: coordinates must be finite and at most %g", b.Name, b.name(cell), x, largestCoordinate)
		}
		b.vertex[p] = 0
	}
	m := b.m
	for p, x := range a.points {
		if b.vertex[p] == 0 {
			b.vertex[p] = int32(m.Vertices)
			m.Points, m.IDs = append(m.Points, x), append(m.IDs, m.Vertices)
			m.Vertices++
		}
	}
	return nil
}

func (b *builder) addCells(corners []int32) error {
	m := b.m
	m.makeCells(len(corners) / b.Corners)
	for t := range m.Cells() {
		cell := m.Corners(t)
		for k := range cell {
			cell[k] = b.vertex[corners[t*b.Corners+k]]
		}
		volume := m.chordVolume(t)
		if isFlat(b.Shape, m.tet(t)) {
			return input.Errorf("%s %s, at %.6g, is flat: mesh again, with Gmsh's Mesh.Optimize = 1", b.Name, b.name(int32(t)), m.centroid(t))
		}
		if math.Abs(volume) < smallestVolume {
			return input.Errorf("%s %s has a volume below %g: use smaller units", b.Name, b.name(int32(t)), smallestVolume)
		}
		if volume < 0 {
			slices.Reverse(cell[b.Corners-2:])
		}
	}
	return nil
}

// pieces counts the connected components, by union-find.
func (b *builder) pieces() int {
	pieces := len(b.m.Points)
	parent := filled(pieces, -1)
	root := func(v int32) int32 {
		for ; parent[v] >= 0; v = parent[v] {
			if grandparent := parent[parent[v]]; grandparent >= 0 {
				parent[v] = grandparent
			}
		}
		return v
	}
	for cell := range slices.Chunk(b.m.allCorners(), b.Corners) {
		for _, v := range cell[1:] {
			if x, y := root(cell[0]), root(v); x != y {
				parent[max(x, y)] = min(x, y)
				pieces--
			}
		}
	}
	return pieces
}

// maxOverlap is the number of groups that one element may be in.
const maxOverlap = 100

// addTag puts an element in one more group. Tags must come in ascending order.
func (b *builder) addTag(label *int32, tag int) error {
	tags := b.m.Labels[*label]
	if len(tags) > 0 && tags[len(tags)-1] == tag {
		return nil
	}
	if len(tags) == maxOverlap {
		return input.Errorf("an element of group %d is in more than %d groups", tag, maxOverlap)
	}
	key := [2]int{int(*label), tag}
	if b.extended[key] == 0 {
		b.extended[key] = int32(len(b.m.Labels))
		b.m.Labels = append(b.m.Labels, append(slices.Clip(tags), tag))
	}
	*label = b.extended[key]
	return nil
}

// addGroup appends a group to a list that is sorted by tag.
func addGroup(groups *[]Group, g Group) error {
	if n := len(*groups); g.Tag < 1 || n > 0 && (*groups)[n-1].Tag == g.Tag {
		return input.Errorf("group %q has tag %d: tags must be positive and distinct", g.Name, g.Tag)
	}
	*groups = append(*groups, g)
	return nil
}

func (b *builder) addVolumes(volumes []members) error {
	for _, v := range byTag(volumes) {
		if err := addGroup(&b.m.Volumes, v.Group); err != nil {
			return err
		}
		for _, t := range v.items {
			if t < 0 || int(t) >= b.m.Cells() {
				return input.Errorf("volume %s lists %s %d, but there are %d", v.Group, b.Name, t, b.m.Cells())
			}
			if err := b.addTag(&b.m.TetLabels[t], v.Tag); err != nil {
				return err
			}
		}
	}
	return nil
}
