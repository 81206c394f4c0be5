package fem

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/vec"
)

// rawNodes are the P2 nodes as the mesh numbers them: its vertices, then its edges.
type rawNodes struct {
	mesh      *mesh.Mesh
	edges     *mesh.Edges
	directory *vec.Layout // of the ids: where the ranks that share a node meet
	verdicts  []verdict
}

// verdict is what all ranks that hold a node agree on. The lowest owns it.
type verdict struct {
	Owner, Mark, Holders int32
}

func newRawNodes(m *mesh.Mesh, marks []int32) *rawNodes {
	r := &rawNodes{mesh: m, edges: m.Edges()}
	r.directory = vec.EvenLayout(m.Comm, m.Vertices+r.edges.Count)
	type claim struct {
		ID         int64
		Rank, Mark int32
	}
	claims := make([]claim, len(m.Points)+len(r.edges.IDs))
	for n := range claims {
		claims[n] = claim{ID: r.id(int32(n)), Rank: int32(m.Comm.Rank())}
	}
	for _, f := range m.Faces {
		if int(f.Label) < len(marks) {
			nodes := r.ofCell(f.Tet)
			for _, a := range simplex.Of(m.Plane).Sides[f.Side] {
				claims[nodes[a]].Mark = max(claims[nodes[a]].Mark, marks[f.Label])
			}
		}
	}
	r.verdicts = dist.Ask(m.Comm, claims, func(c claim) int { return r.home(c.ID) }, func(all []claim) []verdict {
		table := make([]verdict, r.directory.Global()/int64(m.Comm.Size())+1)
		for _, c := range slices.Backward(all) { // they come in rank order
			v := &table[r.slot(c.ID)]
			*v = verdict{c.Rank, max(v.Mark, c.Mark), v.Holders + 1}
		}
		verdicts := make([]verdict, len(all))
		for i, c := range all {
			verdicts[i] = table[r.slot(c.ID)]
		}
		return verdicts
	})
	return r
}

func (r *rawNodes) home(id int64) int   { return r.directory.Owner(id) }
func (r *rawNodes) slot(id int64) int64 { return id - r.directory.First() }

func (r *rawNodes) ofCell(t int32) (nodes [simplex.MaxNodes]int32) {
	corners := copy(nodes[:], r.mesh.Corners(int(t)))
	for i, e := range &r.edges.OfTet[t] {
		nodes[corners+i] = int32(len(r.mesh.Points)) + e
	}
	return nodes
}

func (r *rawNodes) id(n int32) int64 {
	if e := int(n) - len(r.mesh.Points); e >= 0 {
		return r.mesh.Vertices + r.edges.IDs[e]
	}
	return r.mesh.IDs[n]
}

func (r *rawNodes) point(n int32) [3]float64 {
	e := int(n) - len(r.mesh.Points)
	if e < 0 {
		return r.mesh.Points[n]
	}
	return r.mesh.Middle(r.edges.Ends[e][0], r.edges.Ends[e][1])
}

// curved tells, by their new indices, which nodes are on curved edges. It returns nil if none is.
func (r *rawNodes) curved(index []int32) []bool {
	m := r.mesh
	if len(m.Bulges) == 0 {
		return nil
	}
	curved := make([]bool, len(index))
	for e, ends := range r.edges.Ends {
		_, curved[index[len(m.Points)+e]] = m.Bulges[[2]int64{m.IDs[ends[0]], m.IDs[ends[1]]}]
	}
	return curved
}

// ghostIndices returns the index that the owner gave each ghost. Collective.
func (r *rawNodes) ghostIndices(index []int32, owned *vec.Layout, ghosts int) []int64 {
	type entry struct{ ID, Index int64 }
	var shared []entry
	var nodes []int32
	for n, v := range r.verdicts {
		if v.Holders > 1 {
			e := entry{r.id(int32(n)), -1}
			if int(index[n]) < owned.Local() {
				e.Index = owned.First() + int64(index[n])
			}
			shared, nodes = append(shared, e), append(nodes, index[n])
		}
	}
	answers := dist.Ask(r.mesh.Comm, shared, func(e entry) int { return r.home(e.ID) }, func(all []entry) []int64 {
		known := make(map[int64]int64, len(all))
		for _, e := range all {
			known[e.ID] = max(known[e.ID], e.Index)
		}
		indices := make([]int64, len(all))
		for i, e := range all {
			indices[i] = known[e.ID]
		}
		return indices
	})
	indices := make([]int64, ghosts)
	for i, node := range nodes {
		if g := int(node) - owned.Local(); g >= 0 {
			indices[g] = answers[i]
		}
	}
	return indices
}

// elementOrder sorts the cells along a Morton curve, and then moves those
// that touch a ghost to the middle: the first half hides the arrival of the
// ghosts, and the second half their return.
func elementOrder(m *mesh.Mesh, raw *rawNodes) []int32 {
	var interior, border []int32
	foreign := func(n int32) bool { return int(raw.verdicts[n].Owner) != m.Comm.Rank() }
	for _, t := range mortonOrder(m) {
		// An edge is a ghost only if its ends are.
		if slices.ContainsFunc(m.Corners(int(t)), foreign) {
			border = append(border, t)
		} else {
			interior = append(interior, t)
		}
	}
	return slices.Insert(interior, len(interior)/2, border...)
}

func mortonOrder(m *mesh.Mesh) []int32 {
	low := [3]float64{math.Inf(1), math.Inf(1), math.Inf(1)}
	for _, p := range m.Points {
		low = [3]float64{min(low[0], p[0]), min(low[1], p[1]), min(low[2], p[2])}
	}
	extent := 0.0
	for _, p := range m.Points {
		extent = max(extent, p[0]-low[0], p[1]-low[1], p[2]-low[2])
	}
	// A key holds the position on the curve above the cell's index.
	indexBits := bits.Len(uint(m.Cells()))
	scale := float64(int(1)<<((64-indexBits)/3)-1) / extent
	keys := make([]uint64, m.Cells())
	for t := range keys {
		corners := m.Corners(t)
		share := 1 / float64(len(corners))
		var code uint64
		for d := range 3 {
			centre := 0.0
			for _, v := range corners {
				centre += (m.Points[v][d] - low[d]) * share
			}
			code |= spreadBits(uint64(centre*scale)) << d
		}
		keys[t] = code<<indexBits | uint64(t)
	}
	slices.Sort(keys)
	order := make([]int32, len(keys))
	for i, key := range keys {
		order[i] = int32(key & (1<<indexBits - 1))
	}
	return order
}

// spreadBits puts two zeros between the lowest 21 bits.
func spreadBits(x uint64) uint64 {
	x = (x | x<<32) & 0x1f00000000ffff
	x = (x | x<<16) & 0x1f0000ff0000ff
	x = (x | x<<8) & 0x100f00f00f00f00f
	x = (x | x<<4) & 0x10c30c30c30c30c3
	return (x | x<<2) & 0x1249249249249249
}
