// Package connect finds what hangs together in a distributed space.
package connect

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
)

// Sets is a union-find structure. The root of a set is its least member.
type Sets []int32

// NewSets returns n sets of one member each.
func NewSets(n int) Sets {
	s := make(Sets, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// Root names the set of a member.
func (s Sets) Root(i int32) int32 {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

// Join merges the sets of two members.
func (s Sets) Join(i, j int32) {
	i, j = s.Root(i), s.Root(j)
	s[max(i, j)] = min(i, j)
}

// Members reports, for each local node, whether any rank lists it in a cell. Collective.
func Members(s *fem.Space, cells [][]int32) []bool {
	flags := fem.NewField[float64](s)
	for _, cell := range cells {
		for _, n := range cell {
			flags[4*n] = 1
		}
	}
	s.Collect(flags)
	s.Update(flags)
	members := make([]bool, len(s.Points))
	for n := range members {
		members[n] = flags[4*n] > 0
	}
	return members
}

// Pieces numbers the connected pieces of some cells, each a list of nodes, in a way
// that does not depend on the partition. It returns the piece of each local node,
// or −1, and their number. Collective.
func Pieces(s *fem.Space, cells [][]int32) (piece []int32, count int) {
	sets := NewSets(len(s.Points))
	for _, cell := range cells {
		for _, n := range cell[1:] {
			sets.Join(cell[0], n)
		}
	}
	var nodes []int32
	for n, member := range Members(s, cells) {
		if member {
			nodes = append(nodes, int32(n))
		}
	}
	least := leastIDs(s, sets, nodes)
	var names []int64
	for _, n := range nodes {
		if int(n) < s.Owned && least[sets.Root(n)] == s.IDs[n] {
			names = append(names, s.IDs[n])
		}
	}
	names = slices.Sorted(slices.Values(dist.Allgather(s.Comm, names)))
	piece = slices.Repeat([]int32{-1}, len(s.Points))
	for _, n := range nodes {
		index, _ := slices.BinarySearch(names, least[sets.Root(n)])
		piece[n] = int32(index)
	}
	return piece, len(names)
}

// leastIDs returns, at the root of each local set, the least ID in its piece on any rank.
func leastIDs(s *fem.Space, sets Sets, nodes []int32) []int64 {
	type claim struct{ ID, Least int64 }
	least, claims := slices.Clone(s.IDs), make([]claim, len(nodes))
	for _, n := range nodes {
		least[sets.Root(n)] = min(least[sets.Root(n)], s.IDs[n])
	}
	for spreading := true; s.Comm.Any(spreading); {
		for i, n := range nodes {
			claims[i] = claim{s.IDs[n], least[sets.Root(n)]}
		}
		verdicts := Meet(s.Comm, claims, func(c claim) int64 { return c.ID }, func(claims []claim, verdicts []int64) {
			lowest := slices.MinFunc(claims, func(a, b claim) int { return int(a.Least - b.Least) }).Least
			for i := range verdicts {
				verdicts[i] = lowest
			}
		})
		spreading = false
		for i, n := range nodes {
			if root := sets.Root(n); verdicts[i] < least[root] {
				least[root], spreading = verdicts[i], true
			}
		}
	}
	return least
}

// Meet brings together the questions of all ranks that have the same ID, lets
// decide fill in one answer for each, and returns the answers to this rank's.
// Q and A must hold no pointers. Collective.
func Meet[Q, A any](c *dist.Comm, questions []Q, id func(Q) int64, decide func(questions []Q, answers []A)) []A {
	return dist.Ask(c, questions, func(q Q) int { return int(id(q) % int64(c.Size())) }, func(all []Q) []A {
		places := map[int64][]int{}
		for i, q := range all {
			places[id(q)] = append(places[id(q)], i)
		}
		answers := make([]A, len(all))
		var asked []Q
		var given []A
		for _, group := range places {
			asked, given = asked[:0], append(given[:0], make([]A, len(group))...)
			for _, i := range group {
				asked = append(asked, all[i])
			}
			decide(asked, given)
			for k, i := range group {
				answers[i] = given[k]
			}
		}
		return answers
	})
}
