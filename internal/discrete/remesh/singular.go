package remesh

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/mesh"
)

// independence is the share of a vector that must lie outside a span for it to count as outside.
const independence = 1e-3

// Singular returns the local vertices whose pressure the free velocities are not
// seen to determine, as in a corner that one tetrahedron fills.
//
// A pressure that no free velocity feels is the same at both ends of an edge that
// may move along itself. That settles all but a few vertices, which have only edges
// on walls. Such a one is settled by any free edge nearby that feels it in a direction
// in which it feels no other unsettled vertex. Collective.
func Singular(s *fem.Space, frames *frame.Frames) (vertices []int32) {
	settled := fem.NewField[float64](s)
	for e := range s.Tets {
		nodes := &s.Tets[e]
		for k, n := range nodes[4:] {
			a, b := nodes[mesh.EdgeVertices[k][0]], nodes[mesh.EdgeVertices[k][1]]
			if s.Marks[n] == 0 && (!frames.Confines(n) || mayMove(frames, n, space3.Sub(s.Points[a], s.Points[b]))) {
				settled[4*a], settled[4*b] = 1, 1
			}
		}
	}
	for progress := true; s.Comm.Any(progress); {
		s.Collect(settled)
		s.Update(settled)
		vertices = slices.DeleteFunc(slices.Clone(s.Vertices), func(v int32) bool { return settled[4*v] > 0 })
		if !s.Comm.Any(len(vertices) > 0) {
			break
		}
		couplings, felt := listCouplings(s, frames, settled)
		progress = false
		for i, alone := range connect.Meet(s.Comm, couplings, func(c coupling) int64 { return c.Edge }, feltAlone) {
			if alone {
				settled[4*felt[i]], progress = 1, true
			}
		}
	}
	return vertices
}

func mayMove(frames *frame.Frames, node int32, direction space3.Vector) bool {
	return space3.Norm(frames.Project(node, direction)) > space3.Norm(direction)/2
}

// coupling is one tetrahedron's share of ∫λ∇φ for a vertex and a free edge, within
// the edge's frame. Size is its length without that.
type coupling struct {
	Edge, Vertex int64
	Share        space3.Vector
	Size         float64
}

// listCouplings returns those of the unsettled vertices, and the vertex of each.
func listCouplings(s *fem.Space, frames *frame.Frames, settled []float64) (couplings []coupling, vertices []int32) {
	for e := range s.Tets {
		nodes := &s.Tets[e]
		for a, v := range nodes[:4] {
			if settled[4*v] > 0 {
				continue
			}
			t := s.Tetrahedron(e)
			for b := 4; b < len(nodes); b++ {
				if s.Marks[nodes[b]] != 0 {
					continue
				}
				var share space3.Vector
				for k := range 4 {
					share = space3.AddScaled(share, t.LinearMass(a, k), t.BasisGradient(b, k))
				}
				couplings = append(couplings, coupling{s.IDs[nodes[b]], s.IDs[v], frames.Project(nodes[b], share), space3.Norm(share)})
				vertices = append(vertices, v)
			}
		}
	}
	return couplings, vertices
}

// feltAlone tells, for the couplings of one edge, whether each one's vertex is
// felt in a direction in which no other is.
func feltAlone(couplings []coupling, alone []bool) {
	var sums []coupling
	for _, c := range couplings {
		i := slices.IndexFunc(sums, func(sum coupling) bool { return sum.Vertex == c.Vertex })
		if i < 0 {
			sums = append(sums, c)
			continue
		}
		sums[i].Share, sums[i].Size = space3.AddScaled(sums[i].Share, 1, c.Share), sums[i].Size+c.Size
	}
	slices.SortFunc(sums, func(a, b coupling) int { return int(a.Vertex - b.Vertex) })
	for i, c := range couplings {
		var own coupling
		var others []space3.Vector
		for _, sum := range sums {
			if sum.Vertex == c.Vertex {
				own = sum
			} else {
				others = space3.Extend(others, sum.Share, independence*sum.Size)
			}
		}
		alone[i] = space3.Norm(space3.Reject(own.Share, others...)) > independence*own.Size
	}
}

// SplitAround returns the mesh in which each tetrahedron at some vertices, given by
// their IDs on every rank that holds them, is cut into four at its centroid. Collective.
func SplitAround(m *mesh.Mesh, ids []int64) *mesh.Mesh {
	ids = slices.Sorted(slices.Values(ids))
	chosen := func(v int32) bool {
		_, found := slices.BinarySearch(ids, m.IDs[v])
		return found
	}
	var parents []int32
	var names []name
	var centroids [][3]float64
	for t, tet := range m.Tets {
		if !slices.ContainsFunc(tet[:], chosen) {
			continue
		}
		var n name
		var centroid space3.Vector
		for k, v := range tet {
			n[k], centroid = m.IDs[v], space3.AddScaled(centroid, 0.25, m.Points[v])
		}
		slices.Sort(n[:])
		parents, names, centroids = append(parents, int32(t)), append(names, n), append(centroids, centroid)
	}

	// Child k has the centroid in place of vertex k, and so inherits side k.
	result, children := editable(m), map[int32][4]int32{}
	for i, centroid := range addVertices(result, names, centroids) {
		parent, next := parents[i], int32(len(result.Tets))
		children[parent] = [4]int32{parent, next, next + 1, next + 2}
		for k := 1; k < 4; k++ {
			child := m.Tets[parent]
			child[k] = centroid
			result.Tets, result.TetLabels = append(result.Tets, child), append(result.TetLabels, m.TetLabels[parent])
		}
		result.Tets[parent][0] = centroid
	}
	for i, f := range result.Faces {
		if heirs, split := children[f.Tet]; split {
			result.Faces[i].Tet = heirs[f.Side]
		}
	}
	return result
}
