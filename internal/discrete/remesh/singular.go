package remesh

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// independence is the share of a vector that must lie outside a span for it to count as outside.
const independence = 1e-3

// Singular returns the local vertices whose pressure the free velocities are not
// seen to determine, as in a corner that one cell fills.
//
// A pressure that no free velocity feels is the same at both ends of an edge that
// may move along itself. That settles all but a few vertices, which have only edges
// on walls. Such a one is settled by any free edge nearby that feels it in a direction
// in which it feels no other unsettled vertex. Collective.
func Singular(s *fem.Space, frames *frame.Frames) (vertices []int32) {
	settled, shape := fem.NewField[float64](s), simplex.Of(s.Plane)
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		for k, n := range nodes[shape.Corners:] {
			a, b := nodes[shape.Edges[k][0]], nodes[shape.Edges[k][1]]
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

// coupling is one cell's share of ∫λ∇φ for a vertex and a free edge, within
// the edge's frame. Size is its length without that.
type coupling struct {
	Edge, Vertex int64
	Share        space3.Vector
	Size         float64
}

// listCouplings returns those of the unsettled vertices, and the vertex of each.
func listCouplings(s *fem.Space, frames *frame.Frames, settled []float64) (couplings []coupling, vertices []int32) {
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		for a, v := range s.Corners(e) {
			if settled[4*v] > 0 {
				continue
			}
			t := s.Cell(e)
			for b := len(s.Corners(e)); b < len(nodes); b++ {
				if s.Marks[nodes[b]] != 0 {
					continue
				}
				var share space3.Vector
				for k := range s.Corners(e) {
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
