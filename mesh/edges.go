package mesh

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
)

// Edges holds the edges of one rank's tetrahedra.
type Edges struct {
	// Ends holds local vertex indices, the one with the lower ID first.
	Ends [][2]int32
	// IDs numbers the edges from 0 to Count−1, in the lexical order of their
	// ends' IDs. It does not depend on the partition.
	IDs []int64
	// OfTet holds each tetrahedron's edges, in the order of [EdgeVertices].
	OfTet [][6]int32
	// Count is the number of edges on all ranks.
	Count int64
}

// Edges finds and numbers the edges. Collective.
func (m *Mesh) Edges() *Edges {
	e := m.localEdges()
	pairs := make([][2]int64, len(e.Ends))
	for i, ends := range e.Ends {
		pairs[i] = [2]int64{m.IDs[ends[0]], m.IDs[ends[1]]}
	}
	// An edge is numbered by the rank whose block of vertex IDs holds its first end.
	c := m.Comm
	block := m.Vertices/int64(c.Size()) + 1
	number := func(asked [][2]int64) (ids []int64) {
		ids, distinct := numberPairs(asked, block*int64(c.Rank()), int(block))
		var before int64
		before, e.Count = c.PrefixSum(distinct)
		for i := range ids {
			ids[i] += before
		}
		return ids
	}
	if c.Size() == 1 {
		e.IDs = number(pairs)
	} else {
		e.IDs = dist.Ask(c, pairs, func(p [2]int64) int { return int(p[0] / block) }, number)
	}
	return e
}

func (m *Mesh) localEdges() *Edges {
	around := newBuckets(4*len(m.Tets), len(m.Points), func(i int) int32 { return m.Tets[i>>2][i&3] })
	// By Euler's formula there are about as many edges as vertices and tetrahedra, plus the surface's.
	e := &Edges{OfTet: make([][6]int32, len(m.Tets)), Ends: make([][2]int32, 0, 2*len(m.Points)+len(m.Tets))}
	latest := filled(len(m.Points), -1) // the last edge made that ends at each vertex
	for v, id := range m.IDs {
		first := int32(len(e.Ends))
		for _, i := range around.of(v) {
			t, corner := i>>2, i&3
			for other, w := range &m.Tets[t] {
				if m.IDs[w] <= id {
					continue
				}
				if latest[w] < first {
					latest[w] = int32(len(e.Ends))
					e.Ends = append(e.Ends, [2]int32{int32(v), w})
				}
				e.OfTet[t][edgeBetween[corner][other]] = latest[w]
			}
		}
	}
	return e
}

// edgeBetween inverts [EdgeVertices].
var edgeBetween = [4][4]int{{-1, 0, 2, 3}, {0, -1, 1, 4}, {2, 1, -1, 5}, {3, 4, 5, -1}}

// numberPairs ranks pairs lexically, giving equal pairs equal numbers. Their first
// entries are in [first, first+span).
func numberPairs(pairs [][2]int64, first int64, span int) (numbers []int64, distinct int64) {
	numbers = make([]int64, len(pairs))
	byFirst := newBuckets(len(pairs), span, func(i int) int32 { return int32(pairs[i][0] - first) })
	var seconds []int64
	for key := range span {
		seconds = seconds[:0]
		for _, i := range byFirst.of(key) {
			seconds = append(seconds, pairs[i][1])
		}
		slices.Sort(seconds)
		seconds = slices.Compact(seconds)
		for _, i := range byFirst.of(key) {
			place, _ := slices.BinarySearch(seconds, pairs[i][1])
			numbers[i] = distinct + int64(place)
		}
		distinct += int64(len(seconds))
	}
	return numbers, distinct
}
