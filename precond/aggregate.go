package precond

import (
	"math"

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

// priority is a scrambled global index. It is one-to-one, so there are no ties.
func priority(index int64) float64 {
	const mask = 1<<52 - 1
	z := uint64(index+1) * 0x9e3779b97f4a7c15 & mask
	z = (z ^ z>>26) * 0xbf58476d1ce4e5b9 & mask
	z = (z ^ z>>26) * 0x94d049bb133111eb & mask
	return float64(z ^ z>>26 + 1)
}

// roots returns the states of a maximal set of nodes that are more than two
// edges apart. In each round a node becomes a root if no undecided node within
// two edges has a higher priority, so rank borders play no part. Collective.
func (g *graph) roots() []float64 {
	state, nearby := make([]float64, g.nodes), make([]float64, g.nodes)
	var undecided, watching []int32 // the latter may yet see their neighbours change
	for i := range int32(g.layout.Local()) {
		if len(g.of(i)) > 0 {
			state[i] = priority(g.layout.First() + int64(i))
			undecided, watching = append(undecided, i), append(watching, i)
		}
	}
	for g.layout.Comm().Any(len(undecided) > 0) {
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

// aggregate returns the global aggregate of each owned node, or -1 for a node
// without strong couplings, and the layout of the aggregates by their roots.
// Aggregates cross rank borders freely. Collective.
func (g *graph) aggregate() ([]int64, *vec.Layout) {
	n, state, count := g.layout.Local(), g.roots(), 0
	member := make([]float64, g.nodes)
	for i := range n {
		if member[i] = -1; state[i] == root {
			member[i] = float64(count)
			count++
		}
	}
	coarse := vec.NewLayout(g.layout.Comm(), count)
	for i := range n {
		if member[i] >= 0 {
			member[i] += float64(coarse.First())
		}
	}
	joined := make([]int64, n)
	for range 2 { // the neighbours of the roots, and then theirs
		g.share(member)
		for i := range joined {
			if joined[i] = int64(member[i]); joined[i] < 0 {
				joined[i] = g.strongestAggregate(member, int32(i))
			}
		}
		for i, aggregate := range joined {
			member[i] = float64(aggregate)
		}
	}
	return joined, coarse
}

// strongestAggregate returns the aggregate to which a node's couplings sum highest, or -1.
func (g *graph) strongestAggregate(member []float64, i int32) int64 {
	best, highest := -1.0, float32(0)
	neighbours, strength := g.of(i), g.strength[g.start[i]:]
	for k, j := range neighbours {
		if member[j] < 0 || member[j] == best {
			continue
		}
		sum := strength[k]
		for l := k + 1; l < len(neighbours); l++ {
			if member[neighbours[l]] == member[j] {
				sum += strength[l]
			}
		}
		if sum > highest {
			best, highest = member[j], sum
		}
	}
	return int64(best)
}
