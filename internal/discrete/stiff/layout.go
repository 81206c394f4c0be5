package stiff

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/vec"
)

// Layout lays out the groups as a vector, each on its owner and in the order of its elimination.
type Layout struct {
	groups         *Groups
	layout         *vec.Layout
	index          []int64 // of each local node, or −1
	start, columns []int32 // of the [upper] triangle on this rank
	// The owned nodes whose groups are here, with their offsets in a vector, and those whose groups are not.
	here, offsets, away []int32
	halo                *vec.Halo[float32]
	abroad              []float32 // the values at the nodes that are away
}

// member is a node, and link a pair in one cell, as their group's owner hears of them.
type (
	member struct {
		Name, ID int64
		Owner    int32
	}
	link struct {
		IDs   [2]int64
		Owner int32
	}
)

// Layout returns that of the groups' nodes for which choose holds. Collective.
func (g *Groups) Layout(choose func(node int32) bool) *Layout {
	s, l := g.space, &Layout{groups: g}
	chosen := func(n int32) bool { return g.Has(n) && choose(n) }
	var nodes []int32
	var members []member
	for n := range int32(s.Owned) {
		if chosen(n) {
			nodes, members = append(nodes, n), append(members, member{g.names[n], s.IDs[n], g.owners[n]})
		}
	}
	var links []link
	g.eachPair(func(_ *fem.Cell, nodes []int32, a, b int) {
		if m, n := nodes[a], nodes[b]; a < b && choose(m) && choose(n) {
			links = append(links, link{[2]int64{s.IDs[m], s.IDs[n]}, g.owners[m]})
		}
	})
	links = connect.Send(s.Comm, links, func(k link) int { return int(k.Owner) })
	l.place(nodes, dist.Ask(s.Comm, members, func(m member) int { return int(m.Owner) }, func(members []member) []int64 {
		return l.number(members, links)
	}))
	return l
}

// number returns the index of each member of this rank's groups. It deals a few groups at a time
// into each other, so that the processor can overlap their recurrences. Collective.
func (l *Layout) number(members []member, links []link) []int64 {
	const interleaved = 8
	e := elimination{ids: make([]int64, len(members)), neighbours: make([][]int32, len(members)), done: make([]bool, len(members))}
	var groups [][]int32
	placeOfID, placeOfGroup := make(map[int64]int32, len(members)), map[int64]int{}
	for i, m := range members {
		if _, known := placeOfGroup[m.Name]; !known {
			placeOfGroup[m.Name], groups = len(groups), append(groups, nil)
		}
		groups[placeOfGroup[m.Name]] = append(groups[placeOfGroup[m.Name]], int32(i))
		e.ids[i], placeOfID[m.ID] = m.ID, int32(i)
	}
	for _, k := range links {
		a, b := placeOfID[k.IDs[0]], placeOfID[k.IDs[1]]
		e.neighbours[a], e.neighbours[b] = append(e.neighbours[a], b), append(e.neighbours[b], a)
	}
	var order []int32
	for hand := range slices.Chunk(groups, interleaved) {
		longest := 0
		for i, group := range hand {
			hand[i] = e.order(group)
			longest = max(longest, len(hand[i]))
		}
		for depth := range longest {
			for _, group := range hand {
				order = append(order, group[min(depth, len(group)):min(depth+1, len(group))]...)
			}
		}
	}
	l.layout = vec.NewLayout(l.groups.space.Comm, len(order))
	indices := slices.Repeat([]int64{-1}, len(members))
	for i, node := range order {
		indices[node] = l.layout.First() + int64(i)
	}
	l.start = make([]int32, 1, len(order)+1)
	for row, node := range order {
		l.columns = append(l.columns, int32(row))
		for _, later := range e.neighbours[node] {
			if e.done[later] {
				l.columns = append(l.columns, int32(indices[later]-l.layout.First()))
			}
		}
		slices.Sort(l.columns[l.start[row]:])
		l.start = append(l.start, int32(len(l.columns)))
	}
	return indices
}

// place takes in the indices of some owned nodes. Collective.
func (l *Layout) place(nodes []int32, indices []int64) {
	s := l.groups.space
	shared, remote := fem.NewField[float64](s), []int64{}
	for i, n := range nodes {
		shared[4*n] = float64(indices[i] + 1)
		switch {
		case indices[i] < 0:
		case int(l.groups.owners[n]) == s.Comm.Rank():
			l.here, l.offsets = append(l.here, n), append(l.offsets, 3*int32(indices[i]-l.layout.First()))
		default:
			l.away, remote = append(l.away, n), append(remote, indices[i])
		}
	}
	s.Update(shared)
	l.index = make([]int64, len(s.Points))
	for n := range l.index {
		l.index[n] = int64(shared[4*n]) - 1
	}
	l.halo, l.abroad = vec.NewHalo[float32](l.layout, remote, 3), make([]float32, 3*len(remote))
}

// gather sets a vector to the velocities of a field. Collective.
func gather[T vec.Float](l *Layout, x []float32, field []T) {
	for i, n := range l.away {
		u := field[4*n:][:3]
		*(*[3]float32)(l.abroad[3*i:]) = [3]float32{float32(u[0]), float32(u[1]), float32(u[2])}
	}
	l.halo.StartAdd(l.abroad)
	if len(l.here) < l.layout.Local() {
		clear(x)
	}
	for i, n := range l.here {
		u := field[4*n:][:3]
		*(*[3]float32)(x[l.offsets[i]:]) = [3]float32{float32(u[0]), float32(u[1]), float32(u[2])}
	}
	l.halo.FinishAdd(x)
}

// scatter is the transpose of gather, but leaves the other nodes as they are. Collective.
func scatter[T vec.Float](l *Layout, field []T, x []float32) {
	l.halo.StartUpdate(x)
	for i, n := range l.here {
		u := x[l.offsets[i]:][:3]
		*(*[3]T)(field[4*n:]) = [3]T{T(u[0]), T(u[1]), T(u[2])}
	}
	l.halo.FinishUpdate(l.abroad)
	for i, n := range l.away {
		u := l.abroad[3*i:][:3]
		*(*[3]T)(field[4*n:]) = [3]T{T(u[0]), T(u[1]), T(u[2])}
	}
}

// Has reports whether a local node is in the layout.
func (l *Layout) Has(node int32) bool { return l.index[node] >= 0 }
