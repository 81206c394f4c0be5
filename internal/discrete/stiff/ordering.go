package stiff

import (
	"container/heap"
	"slices"
)

// mostFill bounds the blocks below the diagonal of a group's factor, for each of its nodes.
// A line has under two, and a seam of slivers through a wall layer about 100.
const mostFill = 150

// elimination orders the nodes of groups for a sparse factorisation.
type elimination struct {
	ids []int64
	// neighbours holds each node's, ascending. Once it is eliminated they are its column of the factor.
	neighbours [][]int32
	done       []bool
	queue      candidates
	merged     []int32
}

type candidate struct {
	degree int
	id     int64
	node   int32
}

// candidates is a heap, with the least degree first. An entry whose degree has changed since is void.
type candidates []candidate

func (q candidates) Len() int      { return len(q) }
func (q candidates) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q candidates) Less(i, j int) bool {
	return q[i].degree < q[j].degree || q[i].degree == q[j].degree && q[i].id < q[j].id
}

// Push and Pop leave the entries to the caller, so that none is boxed.
func (*candidates) Push(any) {}
func (q *candidates) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

func (e *elimination) offer(node int32) {
	e.queue = append(e.queue, candidate{len(e.neighbours[node]), e.ids[node], node})
	heap.Push(&e.queue, nil)
}

// order eliminates a group by minimum degree. If the fill grows too large it leaves out the
// nodes that remain, which cut the group into parts.
func (e *elimination) order(group []int32) (order []int32) {
	e.queue = e.queue[:0]
	for _, node := range group {
		slices.Sort(e.neighbours[node])
		e.neighbours[node] = slices.Compact(e.neighbours[node])
		e.offer(node)
	}
	for budget := mostFill * len(group); len(e.queue) > 0 && budget > 0; {
		next := e.queue[0]
		heap.Pop(&e.queue)
		if e.done[next.node] || next.degree != len(e.neighbours[next.node]) {
			continue
		}
		order, e.done[next.node] = append(order, next.node), true
		budget -= next.degree
		for _, other := range e.neighbours[next.node] {
			e.inherit(other, next.node)
			e.offer(other)
		}
	}
	return order
}

// inherit gives a node the neighbours of one that is eliminated, in its place.
func (e *elimination) inherit(node, from int32) {
	own, others := e.neighbours[node], e.neighbours[from]
	e.merged = e.merged[:0]
	for len(own)+len(others) > 0 {
		if len(own) == 0 || len(others) > 0 && others[0] < own[0] {
			own, others = others, own
		}
		if n := own[0]; n != node && n != from && (len(others) == 0 || others[0] != n) {
			e.merged = append(e.merged, n)
		}
		own = own[1:]
	}
	e.neighbours[node] = append(e.neighbours[node][:0], e.merged...)
}
