// Package connect finds what hangs together in a distributed space.
package connect

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/transport/byrank"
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
	least := Names(s, sets, Members(s, cells))
	var names []int64
	for n, id := range s.IDs[:s.Owned] {
		if least[n] == id {
			names = append(names, id)
		}
	}
	names = slices.Sorted(slices.Values(dist.Allgather(s.Comm, names)))
	piece = slices.Repeat([]int32{-1}, len(s.Points))
	for n, name := range least {
		if index, found := slices.BinarySearch(names, name); found {
			piece[n] = int32(index)
		}
	}
	return piece, len(names)
}

// Names joins the sets of all ranks at their common nodes. It returns, for each local node that
// is a member, the least ID in its set, and for the others −1. Collective.
func Names(s *fem.Space, sets Sets, members []bool) []int64 {
	type claim struct{ ID, Least int64 }
	ghosts := make([]int32, len(s.Points)-s.Owned)
	for i := range ghosts {
		ghosts[i] = int32(s.Owned + i)
	}
	var shared []int32
	least := slices.Clone(s.IDs) // right at the roots
	for n, isShared := range Members(s, [][]int32{ghosts}) {
		root := sets.Root(int32(n))
		least[root] = min(least[root], s.IDs[n])
		if isShared && members[n] {
			shared = append(shared, int32(n))
		}
	}
	claims := make([]claim, len(shared))
	for spreading := true; s.Comm.Any(spreading); {
		for i, n := range shared {
			claims[i] = claim{s.IDs[n], least[sets.Root(n)]}
		}
		verdicts := Meet(s.Comm, claims, func(c claim) int64 { return c.ID }, func(claims []claim, verdicts []int64) {
			lowest := slices.MinFunc(claims, func(a, b claim) int { return int(a.Least - b.Least) }).Least
			for i := range verdicts {
				verdicts[i] = lowest
			}
		})
		spreading = false
		for i, n := range shared {
			if root := sets.Root(n); verdicts[i] < least[root] {
				least[root], spreading = verdicts[i], true
			}
		}
	}
	names := slices.Repeat([]int64{-1}, len(members))
	for n, member := range members {
		if member {
			names[n] = least[sets.Root(int32(n))]
		}
	}
	return names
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

// Send hands each item to the rank that to names for it, and returns those that came here.
// T must hold no pointers. Collective.
func Send[T any](c *dist.Comm, items []T, to func(T) int) []T {
	order, runs := byrank.Sort(len(items), func(i int) int { return to(items[i]) })
	sorted := make([]T, len(items))
	for k, i := range order {
		sorted[k] = items[i]
	}
	received, _ := byrank.Join(dist.Deliver(c, byrank.Split[dist.Message[T]](runs, sorted, 1)))
	return received
}
