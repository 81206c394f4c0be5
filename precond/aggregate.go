package precond

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// negligibleCoupling is the strength under which smoothing alone deals with a coupling.
const negligibleCoupling = 1e-3

// graph holds the strong couplings of a matrix. Its nodes are the local columns,
// and a value on the nodes has the owned ones first and then the ghosts.
type graph struct {
	layout     *vec.Layout
	halo       *vec.Halo[float64]
	nodes      int
	start      []int32
	neighbours []int32
	strength   []float32
}

// strongGraph measures a coupling by the norm of its block once the matrix is
// scaled to a unit diagonal. It keeps those that reach the threshold's share of
// the strongest at either end, so it follows grading and stretching. Collective.
func strongGraph(a *sparse.Matrix, diagonal []float64, threshold float64) *graph {
	n := a.Rows().Local()
	g := &graph{
		layout: a.Rows(), halo: vec.NewHalo[float64](a.Cols(), a.Ghosts(), 1),
		nodes: n + len(a.Ghosts()), start: make([]int32, n+1),
		neighbours: make([]int32, 0, a.Blocks()),
	}
	all, strongest := couplings(a, diagonal)
	g.share(strongest)
	g.strength = all[:0]
	for i := range n {
		columns, _ := a.Row(i)
		for k, j := range columns {
			if s := float64(all[k]); s > negligibleCoupling && s >= threshold*min(strongest[i], strongest[j]) {
				g.neighbours, g.strength = append(g.neighbours, j), append(g.strength, all[k])
			}
		}
		all = all[len(columns):]
		g.start[i+1] = int32(len(g.neighbours))
	}
	return g
}

// couplings returns the strength of each block, and the largest in each row.
func couplings(a *sparse.Matrix, diagonal []float64) (all []float32, strongest []float64) {
	n, size := a.Rows().Local(), blockSize(a)
	weight := make([]float64, (n+len(a.Ghosts()))*size)
	for i, d := range diagonal {
		if d > 0 {
			weight[i] = 1 / d
		}
	}
	vec.NewHalo[float64](a.Cols(), a.Ghosts(), size).Update(weight[n*size:], weight)
	all, strongest = make([]float32, 0, a.Blocks()), make([]float64, n+len(a.Ghosts()))
	for i := range n {
		columns, values := a.Row(i)
		for _, j := range columns {
			sum, right := 0.0, weight[int(j)*size:][:size]
			for _, left := range weight[i*size:][:size] {
				for c, v := range values[:size] {
					sum += (left * v) * (v * right[c])
				}
				values = values[size:]
			}
			if int(j) == i {
				sum = 0
			}
			s := float32(math.Sqrt(sum))
			if all = append(all, s); float64(s) > strongest[i] {
				strongest[i] = float64(s)
			}
		}
	}
	return all, strongest
}

func (g *graph) of(i int32) []int32 { return g.neighbours[g.start[i]:g.start[i+1]] }

// share brings the ghosts of a value up to date. Collective.
func (g *graph) share(value []float64) { g.halo.Update(value[g.layout.Local():], value) }

// The states of a node in the search for roots. Between them lie the priorities
// of the undecided nodes. All are integers that a float64 holds exactly.
const (
	covered = 0
	root    = 1 << 53
)

// priority is a scrambled key. It is one-to-one, so there are no ties.
func priority(key int64) float64 {
	const mask = 1<<52 - 1
	z := uint64(key+1) * 0x9e3779b97f4a7c15 & mask
	z = (z ^ z>>26) * 0xbf58476d1ce4e5b9 & mask
	z = (z ^ z>>26) * 0x94d049bb133111eb & mask
	return float64(z ^ z>>26 + 1)
}

// roots returns the states of a maximal set of nodes that are more than two
// edges apart. In each round a node becomes a root if no undecided node within
// two edges has a higher priority, so rank borders play no part. Collective.
func (g *graph) roots(keys []int64) []float64 {
	state, nearby := make([]float64, g.nodes), make([]float64, g.nodes)
	var undecided, watching []int32 // the latter may yet see their neighbours change
	for i := range int32(g.layout.Local()) {
		if len(g.of(i)) > 0 {
			state[i] = priority(keys[i])
			undecided, watching = append(undecided, i), append(watching, i)
		}
	}
	// A large graph takes about nine rounds. An idle one changes nothing, and costs less than asking after each.
	const roundsPerCheck = 3
	for round := 0; round%roundsPerCheck != 0 || g.layout.Comm().Any(len(undecided) > 0); round++ {
		g.share(state)
		kept := watching[:0]
		for _, i := range watching {
			if nearby[i] = g.largest(state, i); nearby[i] != covered && nearby[i] != root {
				kept = append(kept, i)
			}
		}
		watching, kept = kept, undecided[:0]
		g.share(nearby)
		for _, i := range undecided {
			switch g.largest(nearby, i) {
			case root:
				state[i] = covered
			case state[i]:
				state[i] = root
			default:
				kept = append(kept, i)
			}
		}
		undecided = kept
	}
	return state
}

// largest returns the largest of a nonnegative value over a node and its neighbours.
func (g *graph) largest(value []float64, i int32) float64 {
	bits := math.Float64bits(value[i]) // integers compare without a branch
	for _, j := range g.of(i) {
		bits = max(bits, math.Float64bits(value[j]))
	}
	return math.Float64frombits(bits)
}

// aggregation assigns nodes to aggregates, each of which lives with its root.
type aggregation struct {
	of     []int64 // for each owned node; −1 if it has no strong couplings
	layout *vec.Layout
	keys   []int64 // of the owned roots
}

// aggregate depends on the couplings and the keys, but not on the partition:
// aggregates cross rank borders freely. Collective.
func (g *graph) aggregate(keys []int64) aggregation {
	state, a := g.roots(keys), aggregation{of: make([]int64, len(keys))}
	for i, key := range keys {
		if state[i] == root {
			a.keys = append(a.keys, key)
		}
	}
	a.layout = vec.NewLayout(g.layout.Comm(), len(a.keys))
	// Each aggregate has a slight appeal of its own, which settles ties far above rounding errors.
	member, appeal := make([]float64, g.nodes), make([]float64, g.nodes)
	next := a.layout.First()
	for i, key := range keys {
		if member[i] = -1; state[i] == root {
			member[i], appeal[i] = float64(next), 1+0.01*priority(key)/root
			next++
		}
	}
	leader := make([]int32, len(keys))
	for range 2 { // the neighbours of the roots, and then theirs
		g.share(member)
		g.share(appeal)
		for i := range leader {
			if leader[i] = int32(i); member[i] < 0 {
				leader[i] = g.strongestAggregate(member, appeal, int32(i))
			}
		}
		for i, j := range leader {
			member[i], appeal[i], a.of[i] = member[j], appeal[j], int64(member[j])
		}
	}
	return a
}

// strongestAggregate returns a neighbour in the aggregate to which a node's
// couplings sum highest, or the node itself if no neighbour is in one.
func (g *graph) strongestAggregate(member, appeal []float64, i int32) int32 {
	best, highest := i, 0.0
	neighbours, strength := g.of(i), g.strength[g.start[i]:]
	for k, j := range neighbours {
		if member[j] < 0 || member[j] == member[best] {
			continue
		}
		sum := 0.0
		for l := k; l < len(neighbours); l++ {
			if member[neighbours[l]] == member[j] {
				sum += float64(strength[l])
			}
		}
		if sum *= appeal[j]; sum > highest {
			best, highest = j, sum
		}
	}
	return best
}

// moveTo hands the aggregates to their owners in another layout. Collective.
func (a *aggregation) moveTo(layout *vec.Layout) {
	from, keys := a.layout, a.keys
	a.layout, a.keys = layout, dist.Ask(from.Comm(), globalIndices(layout), from.Owner, func(asked []int64) []int64 {
		for i, index := range asked {
			asked[i] = keys[index-from.First()]
		}
		return asked
	})
}

func globalIndices(l *vec.Layout) []int64 {
	indices := make([]int64, l.Local())
	for i := range indices {
		indices[i] = l.First() + int64(i)
	}
	return indices
}
