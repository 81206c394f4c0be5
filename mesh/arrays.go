package mesh

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// Arrays is a whole mesh in plain arrays. Indices count from 0.
type Arrays struct {
	// Points may hold some that no tetrahedron uses.
	Points [][3]float64
	// Tets holds indices into Points, in either orientation.
	Tets [][4]int32
	// The groups may overlap, and need not cover the mesh.
	Surfaces []Surface
	Volumes  []Volume
}

// Surface is a group of faces, each given by three indices into [Arrays.Points] in any order.
type Surface struct {
	Group
	Triangles [][3]int32
}

// Volume is a group of tetrahedra, given by their indices in [Arrays.Tets].
type Volume struct {
	Group
	Tets []int32
}

// New makes a mesh from rank 0's arrays, which it does not keep; those of other
// ranks are ignored. It refuses flat, repeated and overlapping tetrahedra, and faces
// that more than two share. The mesh lies on rank 0 until [Mesh.Partition] spreads it.
// Collective.
func New(c *dist.Comm, a Arrays) (*Mesh, error) {
	return fromRoot(c, func() (*Mesh, error) {
		return a.mesh(func(t int32) string { return fmt.Sprint(t) })
	})
}

// fromRoot builds a mesh on rank 0, and tells the other ranks of its groups or its error.
func fromRoot(c *dist.Comm, build func() (*Mesh, error)) (m *Mesh, err error) {
	type common struct {
		Vertices          int64
		Labels            [][]int
		Surfaces, Volumes []Group
		Notes             []string
	}
	var encoded bytes.Buffer
	if c.Rank() == 0 {
		if m, err = build(); err == nil {
			err = gob.NewEncoder(&encoded).Encode(common{m.Vertices, m.Labels, m.Surfaces, m.Volumes, m.Notes})
		}
	}
	if err = c.Agree(err); err != nil {
		return nil, err
	}
	if received := dist.Broadcast(c, 0, encoded.Bytes()); c.Rank() != 0 {
		var s common
		err = gob.NewDecoder(bytes.NewReader(received)).Decode(&s)
		m = &Mesh{Vertices: s.Vertices, Labels: s.Labels, Surfaces: s.Surfaces, Volumes: s.Volumes, Notes: s.Notes}
	}
	m.Comm = c
	return m, c.Agree(err)
}

// mesh checks the arrays and builds the mesh. Its errors call a tetrahedron by name.
func (a Arrays) mesh(name func(tet int32) string) (*Mesh, error) {
	if len(a.Tets) == 0 || len(a.Tets) > maxLocalTets {
		return nil, input.Errorf("the mesh has %d tetrahedra, and must have from 1 to %d", len(a.Tets), maxLocalTets)
	}
	b := builder{m: &Mesh{Labels: [][]int{nil}}, name: name, extended: map[[2]int]int32{}}
	if err := b.addVertices(a); err != nil {
		return nil, err
	}
	if err := b.addTets(a.Tets); err != nil {
		return nil, err
	}
	if err := b.addVolumes(a.Volumes); err != nil {
		return nil, err
	}
	if err := b.addFaces(a.Surfaces); err != nil {
		return nil, err
	}
	if n := b.pieces(); n > 1 {
		b.m.Notes = append(b.m.Notes, fmt.Sprintf(
			"the mesh is in %d pieces that share no node: if they should be joined, use Gmsh's BooleanFragments or Coherence Mesh", n))
	}
	return b.m, nil
}

type builder struct {
	m      *Mesh
	name   func(tet int32) string
	vertex []int32 // of each point, or −1
	// extended maps a label and a further tag to the label with both.
	extended map[[2]int]int32
}

// Within these limits, products of several lengths neither overflow nor underflow.
const largestCoordinate, smallestVolume = 1e30, 1e-90

func (b *builder) addVertices(a Arrays) error {
	b.vertex = filled(len(a.Points), -1)
	for t, tet := range a.Tets {
		for _, p := range tet {
			if p < 0 || int(p) >= len(a.Points) {
				return input.Errorf("tetrahedron %s uses point %d, but there are %d points", b.name(int32(t)), p, len(a.Points))
			}
			if x := a.Points[p]; b.vertex[p] < 0 && !(max(math.Abs(x[0]), math.Abs(x[1]), math.Abs(x[2])) <= largestCoordinate) {
				return input.Errorf("tetrahedron %s has a corner at %g: coordinates must be finite and at most %g",
					b.name(int32(t)), x, largestCoordinate)
			}
			b.vertex[p] = 0
		}
	}
	m := b.m
	for p, x := range a.Points {
		if b.vertex[p] == 0 {
			b.vertex[p] = int32(m.Vertices)
			m.Points, m.IDs = append(m.Points, x), append(m.IDs, m.Vertices)
			m.Vertices++
		}
	}
	return nil
}

func (b *builder) addTets(tets [][4]int32) error {
	b.m.Tets = make([][4]int32, len(tets))
	for t, tet := range tets {
		for k, p := range tet {
			tet[k] = b.vertex[p]
		}
		corners := b.m.corners(tet)
		volume := signedVolume(corners)
		if isFlat(corners) {
			return input.Errorf("tetrahedron %s, at %.6g, is flat: mesh again, with Gmsh's Mesh.Optimize = 1",
				b.name(int32(t)), centroid(corners))
		}
		if math.Abs(volume) < smallestVolume {
			return input.Errorf("tetrahedron %s has a volume below %g: use smaller units", b.name(int32(t)), smallestVolume)
		}
		if volume < 0 {
			tet[2], tet[3] = tet[3], tet[2]
		}
		b.m.Tets[t] = tet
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
	for _, tet := range b.m.Tets {
		for _, v := range tet[1:] {
			if x, y := root(tet[0]), root(v); x != y {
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

func (b *builder) addVolumes(volumes []Volume) error {
	b.m.TetLabels = make([]int32, len(b.m.Tets))
	for _, v := range slices.SortedFunc(slices.Values(volumes), func(x, y Volume) int { return cmp.Compare(x.Tag, y.Tag) }) {
		if err := addGroup(&b.m.Volumes, v.Group); err != nil {
			return err
		}
		for _, t := range v.Tets {
			if t < 0 || int(t) >= len(b.m.Tets) {
				return input.Errorf("volume %s lists tetrahedron %d, but there are %d", v.Group, t, len(b.m.Tets))
			}
			if err := b.addTag(&b.m.TetLabels[t], v.Tag); err != nil {
				return err
			}
		}
	}
	return nil
}
