package mesh

import (
	"math/bits"
	"slices"
)

// buckets lists the items 0..n−1 by key, keeping their order within a key.
type buckets struct{ starts, items []int32 }

// newBuckets is a counting sort. The keys are in [0, keys).
func newBuckets(n, keys int, key func(item int) int32) buckets {
	starts := make([]int32, keys+2)
	for i := range n {
		starts[key(i)+2]++
	}
	for k := range keys {
		starts[k+2] += starts[k+1]
	}
	items := make([]int32, n)
	for i := range n {
		next := &starts[key(i)+1]
		items[*next] = int32(i)
		*next++
	}
	return buckets{starts, items}
}

func (b buckets) of(key int) []int32 { return b.items[b.starts[key]:b.starts[key+1]] }

// ascending returns the order that sorts ids, which are not negative, by a stable radix sort.
func ascending(ids []int64) []int32 {
	const digitBits = 11
	order := make([]int32, len(ids))
	for i := range order {
		order[i] = int32(i)
	}
	if slices.IsSorted(ids) {
		return order
	}
	for shift := 0; shift < bits.Len64(uint64(slices.Max(ids))); shift += digitBits {
		next := newBuckets(len(ids), 1<<digitBits, func(i int) int32 {
			return int32(ids[order[i]] >> shift & (1<<digitBits - 1))
		}).items
		for i, from := range next {
			next[i] = order[from]
		}
		order = next
	}
	return order
}

func filled(n int, value int32) []int32 { return slices.Repeat([]int32{value}, n) }
