// Package stiff smooths on thin cells, where a sweep node by node cannot.
//
// Across a thin cell the viscous term ties the nodes so tightly that none can move
// alone. In wall layers those nodes form lines, and at a sliver a patch. Each such
// group is solved for as a whole, on one rank, so that no partition cuts it.
package stiff

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

const (
	// thinAspect is the longest edge over the least height from which a cell calls for a
	// group. A regular one has 1.2, and the worst of a well-optimised mesh about 10.
	thinAspect = 12
	// A thin cell is a wedge if an edge is shorter than this many heights, and otherwise a sliver.
	wedgeHeights = 3
	// Beyond largeGroup nodes, a group must be a seam through the layers, with at most one over seamShare of their
	// nodes: a whole sheet would fill in its factor. largestGroup limits what one rank must take from the others.
	largeGroup, seamShare, largestGroup = 6000, 8, 60_000
	// A sliver ties the middles of two crossing edges that are so many times closer than the longest is long.
	crossingAspect = 6
	// An edge continues a line if the cell's others are clearly longer, and it leads to
	// about the nearest neighbour of one end. So lines do not join each other where the layers end.
	clearlyShorter, asNear = 1.3, 1.1
)

// strictness says which nodes a cell ties. An edge that continues a line ties those across it, and so does any other
// that is so many times shorter than the longest. A sliver of such an aspect ties all its nodes.
type strictness struct{ edge, sliver float64 }

// The cells of a group that is too large go on to the next of these, and after the last tie nothing.
var ladder = []strictness{{6, 4}, {6, thinAspect}, {24, 10 * thinAspect}, {math.Inf(1), math.Inf(1)}}

// Groups holds the groups of a space's nodes.
type Groups struct {
	space  *fem.Space
	names  []int64 // for each local node, the least ID in its group, or −1
	owners []int32 // the rank that has most of that group
}

// tally is what a rank, or all ranks, have of a group.
type tally struct {
	Name        int64
	Rank, Nodes int32
	Kept        bool
}

// Find returns the groups among the nodes that may move, or on all ranks nil if there are none. Collective.
func Find(s *fem.Space, moves func(node int32) bool) *Groups {
	thin := false
	for e := 0; e < s.Cells() && !thin; e++ {
		thin = isThin(s, e)
	}
	if !s.Comm.Any(thin) {
		return nil
	}
	g, rungs := &Groups{space: s, owners: make([]int32, len(s.Points))}, make([]uint8, s.Cells())
	shortest := shortestEdges(s)
	var tallies map[int64]tally
	var limit int32
	oversized := func(n int32) bool { return g.Has(n) && tallies[g.names[n]].Nodes > limit }
	for tightened := true; s.Comm.Any(tightened); {
		tallies, tightened = g.join(rungs, shortest, moves), false
		grouped := 0
		for n := range int32(s.Owned) {
			if g.Has(n) {
				grouped++
			}
		}
		limit = int32(min(max(s.Comm.ReduceInt(dist.Sum, int64(grouped))/seamShare, largeGroup), largestGroup))
		for e := range s.Cells() {
			if slices.ContainsFunc(s.Nodes(e), oversized) && int(rungs[e]) < len(ladder) {
				rungs[e]++
				tightened = true
			}
		}
	}
	for n, name := range g.names {
		g.owners[n] = tallies[name].Rank
	}
	if !g.keep(tallies) {
		return nil
	}
	return g
}

// proportions are those of a cell.
type proportions struct {
	aspect, longest float64
	edges           [6]float64
}

func measure(s *fem.Space, e int) (p proportions) {
	corners, cell, steepest := s.Corners(e), s.Cell(e), 0.0
	for i, ends := range simplex.Of(s.Plane).Edges {
		p.edges[i] = space3.Norm(space3.Sub(s.Points[corners[ends[0]]], s.Points[corners[ends[1]]])) / s.Length
		p.longest = max(p.longest, p.edges[i])
	}
	for _, g := range cell.Gradients {
		steepest = max(steepest, space3.Dot(g, g))
	}
	p.aspect = p.longest * math.Sqrt(steepest)
	return p
}

// isThin is a quick test of a cell's aspect, which every mesh pays for.
func isThin(s *fem.Space, e int) bool {
	cell, corners := s.Cell(e), s.Corners(e)
	longest, steepest := 0.0, 0.0 // squared
	for i, n := range corners {
		a, g := &s.Points[n], &cell.Gradients[i]
		steepest = max(steepest, g[0]*g[0]+g[1]*g[1]+g[2]*g[2])
		for _, m := range corners[:i] {
			x, y, z := a[0]-s.Points[m][0], a[1]-s.Points[m][1], a[2]-s.Points[m][2]
			longest = max(longest, x*x+y*y+z*z)
		}
	}
	return longest*steepest > thinAspect*thinAspect*s.Length*s.Length
}

// shortestEdges returns the length of the shortest edge at each local node that is a vertex. Collective.
func shortestEdges(s *fem.Space) []float64 {
	type claim struct {
		ID     int64
		Length float64
	}
	shortest := slices.Repeat([]float64{math.Inf(1)}, len(s.Points))
	for e := range s.Cells() {
		corners, p := s.Corners(e), measure(s, e)
		for i, ends := range simplex.Of(s.Plane).Edges {
			for _, end := range ends {
				shortest[corners[end]] = min(shortest[corners[end]], p.edges[i])
			}
		}
	}
	claims := make([]claim, len(s.Vertices))
	for i, v := range s.Vertices {
		claims[i] = claim{s.IDs[v], shortest[v]}
	}
	for i, length := range connect.Meet(s.Comm, claims, func(c claim) int64 { return c.ID }, func(claims []claim, lengths []float64) {
		for i := range lengths {
			lengths[i] = slices.MinFunc(claims, func(a, b claim) int { return cmp.Compare(a.Length, b.Length) }).Length
		}
	}) {
		shortest[s.Vertices[i]] = length
	}
	return shortest
}

// ties visits the pairs of a cell's nodes that it ties, given the shortest edge of the mesh at each corner.
func (p *proportions) ties(shape *simplex.Shape, rule strictness, nearest simplex.Coordinates, visit func(a, b int)) {
	edges := p.edges[:len(shape.Edges)]
	for i, ends := range shape.Edges {
		rivals := 0
		for _, length := range edges {
			if length < clearlyShorter*edges[i] {
				rivals++
			}
		}
		continuesLine := rivals == 1 && edges[i] <= asNear*max(nearest[ends[0]], nearest[ends[1]])
		if !continuesLine && edges[i]*rule.edge > p.longest {
			continue
		}
		for k := range shape.Corners {
			if k == ends[0] || k == ends[1] {
				visit(k, shape.Corners+i)
			} else {
				visit(shape.Between(ends[0], k), shape.Between(ends[1], k))
			}
		}
	}
	for _, pair := range oppositeEdges {
		if shape == simplex.Tetrahedron && p.gap(pair)*crossingAspect < p.longest {
			visit(shape.Corners+pair[0], shape.Corners+pair[1])
		}
	}
	if slices.Min(edges)*p.aspect < wedgeHeights*p.longest || p.aspect <= rule.sliver {
		return
	}
	for a := range shape.Nodes {
		for b := range a {
			visit(a, b)
		}
	}
}

// oppositeEdges lists the pairs of a tetrahedron's edges that have no corner in common.
var oppositeEdges = [3][2]int{{0, 5}, {1, 3}, {2, 4}}

// gap returns the distance between the middles of two opposite edges, by Euler's theorem on quadrilaterals.
func (p *proportions) gap(pair [2]int) float64 {
	own, all := p.edges[pair[0]]*p.edges[pair[0]]+p.edges[pair[1]]*p.edges[pair[1]], floats.Dot(p.edges[:], p.edges[:])
	return math.Sqrt(max(all-2*own, 0)) / 2
}

// join names the groups that the cells make on their rungs of the ladder, and returns their tallies. Collective.
func (g *Groups) join(rungs []uint8, shortest []float64, moves func(node int32) bool) map[int64]tally {
	s, shape := g.space, simplex.Of(g.space.Plane)
	sets, inThinCell := connect.NewSets(len(s.Points)), make([]bool, len(s.Points))
	var pairs []int32
	for e := range s.Cells() {
		if int(rungs[e]) == len(ladder) {
			continue
		}
		nodes, p := s.Nodes(e), measure(s, e)
		var nearest simplex.Coordinates
		for k, v := range s.Corners(e) {
			nearest[k] = shortest[v]
		}
		p.ties(shape, ladder[rungs[e]], nearest, func(a, b int) {
			if m, n := nodes[a], nodes[b]; moves(m) && moves(n) {
				sets.Join(m, n)
				pairs = append(pairs, m, n)
				inThinCell[m] = inThinCell[m] || p.aspect > thinAspect
			}
		})
	}
	g.names = connect.Names(s, sets, connect.Members(s, [][]int32{pairs}))
	tallies := map[int64]tally{}
	for n, name := range g.names {
		if name < 0 {
			continue
		}
		own := tallies[name]
		if n < s.Owned {
			own.Nodes++
		}
		tallies[name] = tally{name, int32(s.Comm.Rank()), own.Nodes, own.Kept || inThinCell[n]}
	}
	return g.addUp(tallies)
}

// addUp replaces this rank's tallies by the totals, whose Rank is the one with the most nodes. Collective.
func (g *Groups) addUp(tallies map[int64]tally) map[int64]tally {
	name := func(t tally) int64 { return t.Name }
	for _, total := range connect.Meet(g.space.Comm, slices.Collect(maps.Values(tallies)), name, func(parts, totals []tally) {
		total := slices.MaxFunc(parts, func(a, b tally) int { return cmp.Or(int(a.Nodes-b.Nodes), int(b.Rank-a.Rank)) })
		total.Nodes = 0
		for _, part := range parts {
			total.Nodes += part.Nodes
			total.Kept = total.Kept || part.Kept
		}
		for i := range totals {
			totals[i] = total
		}
	}) {
		tallies[total.Name] = total
	}
	return tallies
}

// keep dissolves the groups that are not to be kept, and reports whether any remain. Collective.
func (g *Groups) keep(tallies map[int64]tally) (found bool) {
	for n, name := range g.names {
		if tallies[name].Kept {
			found = true
		} else {
			g.names[n] = -1
		}
	}
	return g.space.Comm.Any(found)
}

// Has reports whether a local node is in a group. A nil receiver has none.
func (g *Groups) Has(node int32) bool { return g != nil && g.names[node] >= 0 }

// Thicken stretches a cell across its least height, until that is a third of its longest edge.
func Thicken(s *fem.Space, t *fem.Cell) {
	const aspect = 3
	stretch := measure(s, t.Index).aspect / aspect
	if stretch <= 1 {
		return
	}
	across := space3.Unit(slices.MaxFunc(t.Gradients[:], func(a, b space3.Vector) int { return cmp.Compare(space3.Norm(a), space3.Norm(b)) }))
	for i, g := range t.Gradients {
		t.Gradients[i] = space3.AddScaled(g, (1/stretch-1)*space3.Dot(g, across), across)
	}
	t.Volume *= stretch
}

// Touching returns the groups that have a node for which a condition holds, or on all ranks nil. Collective.
func (g *Groups) Touching(holds func(node int32) bool) *Groups {
	if g == nil {
		return nil
	}
	tallies := map[int64]tally{}
	for n, name := range g.names {
		if name >= 0 {
			tallies[name] = tally{Name: name, Kept: tallies[name].Kept || holds(int32(n))}
		}
	}
	touching := &Groups{g.space, slices.Clone(g.names), g.owners}
	if !touching.keep(g.addUp(tallies)) {
		return nil
	}
	return touching
}
