package precond

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

const (
	// rankUnknowns is the least work on a coarse level that is worth a rank's messages.
	rankUnknowns = 400
	// serialUnknowns is the size up to which a level is faster on one rank, without messages.
	serialUnknowns = 1000
	// A product with this many entries takes as long as a few messages. A leader may
	// always have so many, and else twice as many as a rank has on the finest level.
	leaderEntries = 50_000
	// coarseBlocks is about the number of blocks in a row of a coarse matrix.
	coarseBlocks = 30
	// widestFan bounds the ranks of one level that a leader of the next serves, each by a message.
	widestFan = 8
	// Up to this many ranks are about equally burdened, so the first of a group leads.
	fewRanks = 8
)

// placement decides where the coarse levels of a hierarchy live. A level moves to one
// leader in each group of consecutive ranks. Groups are powers of two, and so nest.
type placement struct {
	comm    *dist.Comm
	allowed int64  // the entries that a leader may have
	group   int    // of the last level
	leads   bool   // this rank holds a part of that
	burden  *int64 // as in AMGSettings
}

// newPlacement starts from the finest matrix. Collective.
func newPlacement(a *sparse.Matrix, burden *int64) *placement {
	c := a.Comm()
	entries := c.ReduceInt(dist.Sum, int64(a.Blocks()*a.Shape().Size()))
	return &placement{comm: c, allowed: max(leaderEntries, 2*entries/int64(c.Size())), group: 1, leads: true, burden: burden}
}

// below returns the layout of the next level, whose nodes have size unknowns each. Collective.
func (p *placement) below(nodes *vec.Layout, size int) *vec.Layout {
	if group := p.widen(nodes.Global()*int64(size), size); group > p.group {
		p.group, p.leads = group, p.isQuietest(group)
	}
	return mergeRanks(nodes, p.group, p.leads)
}

// charge adds to the burden so many products with a matrix, or with its transpose.
func (p *placement) charge(a *sparse.Matrix, products int) {
	*p.burden += int64(products) * neighbours(a)
}

// widen returns the group at which the leaders have enough to do, and not too much.
func (p *placement) widen(unknowns int64, size int) int {
	ranks, group := int64(p.comm.Size()), int64(p.group)
	entries := unknowns * int64(size) * coarseBlocks
	for group < ranks && group < widestFan*int64(p.group) && entries*min(2*group, ranks) <= p.allowed*ranks &&
		(unknowns <= serialUnknowns || unknowns*group < rankUnknowns*ranks) {
		group *= 2
	}
	return int(group)
}

// isQuietest reports whether this rank is to lead its group. Collective.
func (p *placement) isQuietest(group int) bool {
	first := p.comm.Rank() / group * group
	if p.comm.Size() <= fewRanks {
		return p.comm.Rank() == first
	}
	return dist.Ask(p.comm, []int64{*p.burden}, func(int64) int { return first }, func(burdens []int64) []bool {
		chosen := make([]bool, len(burdens))
		if len(burdens) > 0 {
			chosen[slices.Index(burdens, slices.Min(burdens))] = true
		}
		return chosen
	})[0]
}

// neighbours counts the ranks whose entries a product needs.
func neighbours(a *sparse.Matrix) (count int64) {
	last := -1
	for _, ghost := range a.Ghosts() {
		if owner := a.Cols().Owner(ghost); owner != last {
			last = owner
			count++
		}
	}
	return count
}

// mergeRanks returns the layout in which the one leader of each group of consecutive
// ranks owns the indices of all. Collective.
func mergeRanks(l *vec.Layout, group int, leads bool) *vec.Layout {
	c, local := l.Comm(), 0
	if leads {
		first := c.Rank() / group * group
		start, _ := l.Range(first)
		_, end := l.Range(min(first+group, c.Size()) - 1)
		local = int(end - start)
	}
	return vec.NewLayout(c, local)
}
