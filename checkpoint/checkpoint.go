// Package checkpoint saves the iterate of an optimiser, and loads it again on
// any number of ranks and either transport.
//
// A checkpoint is one file on a file system that all ranks share. They write and
// read their parts of it side by side, and none holds a whole vector. A new file
// takes the place of the old only when it is complete and on disk, so a killed
// job or a full disk leaves the last checkpoint whole. Every byte is checked on
// loading.
//
// Entries are matched by the keys of an [opt.Keyed] problem, and otherwise by
// their place in the global order, in which the ranks' entries follow each other.
package checkpoint

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// File is the place of a problem's checkpoint.
type File struct {
	Path string
	// Fingerprint is a hash of whatever defines the problem. It must not depend
	// on the partition. A checkpoint with another fingerprint is refused.
	Fingerprint uint64
	// Description names the problem in that refusal.
	Description string
}

// Saver returns a function for [opt.Settings].Checkpoint that saves to f.
func (f File) Saver(p opt.Problem) func(*opt.Iterate) error {
	return func(it *opt.Iterate) error { return f.Save(p, it) }
}

// vector is one of the vectors of an iterate, with the keys of its local entries.
type vector struct {
	name   string
	keys   []int64
	values *[]float64
}

// vectorsOf lists the vectors of it. Collective.
func vectorsOf(p opt.Problem, it *opt.Iterate) []vector {
	states, designs, constraints := keysOf(p)
	return []vector{
		{"state", states, &it.State},
		{"design", designs, &it.Design},
		{"adjoint", states, &it.Adjoint},
		{"multipliers", constraints, &it.Multipliers},
	}
}

func keysOf(p opt.Problem) (states, designs, constraints []int64) {
	if keyed, ok := p.(opt.Keyed); ok {
		return keyed.Keys()
	}
	c, sizes := p.Comm(), p.Sizes()
	states, _ = globalOrder(c, sizes.States, 0)
	designs, _ = globalOrder(c, sizes.Designs, 0)
	equalities, end := globalOrder(c, sizes.Equalities, 0)
	inequalities, _ := globalOrder(c, sizes.Inequalities, end)
	return states, designs, append(equalities, inequalities...)
}

// globalOrder numbers the entries of all ranks from first to end−1, and returns this rank's numbers.
func globalOrder(c *dist.Comm, local int, first int64) (keys []int64, end int64) {
	before, total := c.PrefixSum(int64(local))
	keys = make([]int64, local)
	for i := range keys {
		keys[i] = first + before + int64(i)
	}
	return keys, first + total
}

// onRoot runs do on rank 0 and returns its error on every rank.
func onRoot(c *dist.Comm, do func() error) error {
	var err error
	if c.Rank() == 0 {
		err = do()
	}
	return c.Agree(err)
}
