// Package fem is the Taylor-Hood P2-P1 discretisation on a distributed mesh:
// its nodes, its matrix-free operators, and assembly for the coarse levels.
//
// A field is a slice with four numbers for each local node: the velocity, and
// the pressure if the node is a vertex. In a plane the third velocity is zero.
package fem

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/kernels/simd"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// Options says how to number a space. The zero value works.
type Options struct {
	// Marks gives a mark to each of the mesh's labels. A node takes the highest
	// mark of the boundary faces that it lies on. It is free if that is 0, fixed
	// if it is FirstFixed or more, and controlled in between.
	Marks      []int32
	FirstFixed int32
}

// Space holds this rank's P2 nodes. They are numbered free, controlled, fixed,
// and then the ghosts, which other ranks own; within each range by their first
// use along a space-filling curve.
type Space struct {
	Comm *dist.Comm
	// Length is the unit in which operators measure lengths: 1 until Rescale.
	Length float64

	Points [][3]float64 // in the mesh's units
	IDs    []int64      // independent of the partition
	Marks  []int32
	// Free and Controlled count the owned nodes of those kinds, and Owned all of them.
	Free, Controlled, Owned int
	// Vertices lists the nodes that are vertices, in order; OwnedVertices of them are owned.
	Vertices      []int32
	OwnedVertices int

	// Tets holds the nodes of each tetrahedron in VTK's order, and TetLabels its label.
	// On a Plane mesh there are Triangles in their place.
	Tets      [][10]int32
	Plane     bool
	Triangles [][6]int32
	TetLabels []int32
	// Faces holds the boundary faces.
	Faces []Face

	curved  []bool // whether each node is on a curved edge; nil if none is
	set     simd.Set
	layout  *vec.Layout // of the owned nodes
	ghosts  []int64     // their indices in it
	halos64 []halo[float64]
	halos32 []halo[float32]
}

// NewSpace returns the space on a partitioned mesh. Collective.
func NewSpace(m *mesh.Mesh, o Options) *Space {
	s := &Space{Comm: m.Comm, Length: 1, Plane: m.Plane, set: simd.Chosen()}
	raw := newRawNodes(m, o.Marks)
	order := elementOrder(m, raw)
	index := s.numberNodes(raw, order, o.FirstFixed)

	s.TetLabels = make([]int32, len(order))
	if s.Plane {
		s.Triangles = make([][6]int32, len(order))
	} else {
		s.Tets = make([][10]int32, len(order))
	}
	position := make([]int32, len(order))
	for e, source := range order {
		nodes, rawNodes := s.Nodes(e), raw.ofCell(source)
		for a := range nodes {
			nodes[a] = index[rawNodes[a]]
		}
		s.TetLabels[e], position[source] = m.TetLabels[source], int32(e)
	}
	s.curved = raw.curved(index)
	s.Faces = make([]Face, len(m.Faces))
	for i, f := range m.Faces {
		s.Faces[i] = s.newFace(position[f.Tet], f.Side, f.Label)
	}

	s.layout = vec.NewLayout(s.Comm, s.Owned)
	s.ghosts = raw.ghostIndices(index, s.layout, len(s.Points)-s.Owned)
	for range maxFields {
		s.halos64 = append(s.halos64, halo[float64]{Halo: vec.NewHalo[float64](s.layout, s.ghosts, 4)})
	}
	s.halos32 = append(s.halos32, halo[float32]{Halo: vec.NewHalo[float32](s.layout, s.ghosts, 4)})
	return s
}

func (s *Space) shape() *simplex.Shape { return simplex.Of(s.Plane) }

// Cells returns the number of local tetrahedra or triangles.
func (s *Space) Cells() int { return len(s.TetLabels) }

// Nodes returns those of a tetrahedron or a triangle, without copying.
func (s *Space) Nodes(e int) []int32 {
	if s.Plane {
		return s.Triangles[e][:]
	}
	return s.Tets[e][:]
}

// Corners returns the first of a cell's nodes, which are vertices.
func (s *Space) Corners(e int) []int32 {
	if s.Plane {
		return s.Triangles[e][:3]
	}
	return s.Tets[e][:4]
}

func (s *Space) isCurved(e int) bool {
	return s.curved != nil && slices.ContainsFunc(s.Nodes(e), func(n int32) bool { return s.curved[n] })
}

func (s *Space) volume(e int) (volume float64) {
	if !s.isCurved(e) {
		return s.Cell(e).Volume
	}
	shape := s.mapOf(s.shape(), s.Nodes(e))
	for _, p := range shape.Rule {
		volume += p.Weight * shape.Volume(p.Lambda)
	}
	return volume
}

// numberNodes fills in the nodes, and returns the index of each raw node.
func (s *Space) numberNodes(raw *rawNodes, order []int32, firstFixed int32) []int32 {
	const free, controlled, fixed, ghost = 0, 1, 2, 3
	kind := func(n int32) int {
		switch verdict := raw.verdicts[n]; {
		case int(verdict.Owner) != s.Comm.Rank():
			return ghost
		case verdict.Mark == 0:
			return free
		case verdict.Mark < firstFixed:
			return controlled
		}
		return fixed
	}
	count := len(raw.verdicts)
	var sizes [4]int
	index := make([]int32, count)
	for n := range index {
		sizes[kind(int32(n))]++
		index[n] = -1
	}
	s.Free, s.Controlled, s.Owned = sizes[free], sizes[controlled], count-sizes[ghost]
	next := [4]int{0, s.Free, s.Free + s.Controlled, s.Owned}

	s.Points, s.IDs, s.Marks = make([][3]float64, count), make([]int64, count), make([]int32, count)
	isVertex, shape := make([]bool, count), s.shape()
	for _, source := range order {
		nodes := raw.ofCell(source)
		for a, n := range nodes[:shape.Nodes] {
			if index[n] < 0 {
				k := kind(n)
				i := next[k]
				next[k]++
				index[n], isVertex[i] = int32(i), a < shape.Corners
				s.Points[i], s.IDs[i], s.Marks[i] = raw.point(n), raw.id(n), raw.verdicts[n].Mark
			}
		}
	}
	s.Vertices = make([]int32, 0, len(raw.mesh.Points))
	for n, vertex := range isVertex {
		if vertex {
			s.Vertices = append(s.Vertices, int32(n))
			if n < s.Owned {
				s.OwnedVertices++
			}
		}
	}
	return index
}

// Measure returns the volume of the domain and the area of its boundary. Collective.
func (s *Space) Measure() (volume, area float64) {
	for e := range s.Cells() {
		volume += s.volume(e)
	}
	for i := range s.Faces {
		area += s.Faces[i].Area
	}
	sums := []float64{volume, area}
	s.Comm.Allreduce(dist.Sum, sums)
	return sums[0], sums[1]
}

// Rescale sets the unit of length. Elements made before keep the old one.
func (s *Space) Rescale(length float64) {
	s.Length = length
	for i, f := range s.Faces {
		s.Faces[i] = s.newFace(f.Tet, f.Side, f.Label)
	}
}

// NewField returns a zero field. One spare node at its end lets loops take nodes in pairs.
func NewField[T vec.Float](s *Space) []T { return make([]T, 4*(len(s.Points)+1)) }

// Update overwrites a field's ghosts with their owners' values. Collective.
func (s *Space) Update(x []float64) { s.halos64[0].Update(x[4*s.Owned:], x) }

// Collect adds a field's ghosts to their owners, and clears them. Collective.
func (s *Space) Collect(y []float64) {
	s.halos64[0].Add(y, y[4*s.Owned:])
	clear(y[4*s.Owned:])
}

// Numbering numbers some of the nodes across all ranks, for an assembled matrix.
type Numbering struct {
	Layout *vec.Layout
	// Nodes lists the chosen local nodes in order, so the owned ones come first,
	// and Global their numbers.
	Nodes  []int32
	Global []int64
	// Position gives each local node's place in those lists, or −1.
	Position []int32
	// Keys holds the IDs of the owned nodes, which do not depend on the partition.
	Keys []int64
}

// Number numbers the nodes for which choose holds on their owner. Collective.
func (s *Space) Number(choose func(node int32) bool) *Numbering {
	n := &Numbering{Position: make([]int32, len(s.Points))}
	for node := range int32(s.Owned) {
		if n.Position[node] = -1; choose(node) {
			n.Position[node] = int32(len(n.Nodes))
			n.Nodes = append(n.Nodes, node)
		}
	}
	n.Layout = vec.NewLayout(s.Comm, len(n.Nodes))
	for i, node := range n.Nodes {
		n.Global, n.Keys = append(n.Global, n.Layout.First()+int64(i)), append(n.Keys, s.IDs[node])
	}
	atGhosts := dist.Ask(s.Comm, s.ghosts, s.layout.Owner, func(asked []int64) []int64 {
		for i, g := range asked {
			if asked[i] = -1; n.Position[g-s.layout.First()] >= 0 {
				asked[i] = n.Global[n.Position[g-s.layout.First()]]
			}
		}
		return asked
	})
	for i, global := range atGhosts {
		if n.Position[s.Owned+i] = -1; global >= 0 {
			n.Position[s.Owned+i] = int32(len(n.Nodes))
			n.Nodes, n.Global = append(n.Nodes, int32(s.Owned+i)), append(n.Global, global)
		}
	}
	return n
}

// NumberVertices is [Space.Number] among the vertices. Collective.
func (s *Space) NumberVertices(choose func(node int32) bool) *Numbering {
	chosen := make([]bool, len(s.Points))
	for _, v := range s.Vertices {
		chosen[v] = choose(v)
	}
	return s.Number(func(node int32) bool { return chosen[node] })
}

// Owned returns the chosen nodes that this rank owns.
func (n *Numbering) Owned() []int32 { return n.Nodes[:n.Layout.Local()] }
