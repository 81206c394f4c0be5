package vec

import (
	"sort"

	"github.com/lnks-solver/lnks/dist"
)

// Layout gives each rank a range of global indices, in rank order. A range may be empty.
type Layout struct {
	comm   *dist.Comm
	starts []int64
}

// NewLayout returns the layout in which this rank owns local indices. Collective.
func NewLayout(c *dist.Comm, local int) *Layout {
	starts := make([]int64, c.Size()+1)
	starts[c.Rank()+1] = int64(local)
	c.AllreduceInts(dist.Sum, starts)
	for r := range c.Size() {
		starts[r+1] += starts[r]
	}
	return &Layout{c, starts}
}

// EvenLayout returns the layout that spreads global indices evenly.
func EvenLayout(c *dist.Comm, global int64) *Layout {
	starts := make([]int64, c.Size()+1)
	for r := range starts {
		starts[r] = global * int64(r) / int64(c.Size())
	}
	return &Layout{c, starts}
}

// Comm returns the communicator.
func (l *Layout) Comm() *dist.Comm { return l.comm }

// Local returns the number of indices that this rank owns.
func (l *Layout) Local() int { return int(l.starts[l.comm.Rank()+1] - l.First()) }

// First returns this rank's first global index.
func (l *Layout) First() int64 { return l.starts[l.comm.Rank()] }

// Global returns the number of indices on all ranks.
func (l *Layout) Global() int64 { return l.starts[len(l.starts)-1] }

// Range returns the indices [first, end) that a rank owns.
func (l *Layout) Range(rank int) (first, end int64) { return l.starts[rank], l.starts[rank+1] }

// Owner returns the rank that owns a global index.
func (l *Layout) Owner(index int64) int {
	return sort.Search(len(l.starts)-1, func(r int) bool { return l.starts[r+1] > index })
}

// FillNoise sets this rank's entries of x by [Noise].
func (l *Layout) FillNoise(x []float64, seed uint64) {
	for i := range x {
		x[i] = Noise(seed, l.First()+int64(i))
	}
}

// Blocks holds the local lengths of the consecutive parts of a block vector,
// such as the state, design and adjoint of an optimality system.
type Blocks []int

// Len returns the local length of the whole vector.
func (b Blocks) Len() int {
	total := 0
	for _, n := range b {
		total += n
	}
	return total
}

// New returns a zero block vector.
func (b Blocks) New() []float64 { return make([]float64, b.Len()) }

// Part returns block i of x, without copying.
func (b Blocks) Part(x []float64, i int) []float64 {
	first := b[:i].Len()
	return x[first : first+b[i] : first+b[i]]
}
