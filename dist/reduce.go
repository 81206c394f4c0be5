package dist

import "math/bits"

// Goroutine ranks, and MPI ranks with [Config.FixedOrder], reduce along one tree,
// so that a result depends on the number of ranks and on nothing else. The tree
// has a power of two of leaves. The first 2·extra ranks share a leaf in pairs,
// and the rest have one each.
type tree struct{ leaves, extra int }

func newTree(ranks int) tree {
	leaves := 1 << (bits.Len(uint(ranks)) - 1)
	return tree{leaves, ranks - leaves}
}

// rank returns the rank that stands for a leaf: the first of a pair.
func (t tree) rank(leaf int) int { return leaf + min(leaf, t.extra) }

func (t tree) leaf(rank int) int { return max(rank/2, rank-t.extra) }

type number interface{ float64 | int64 }

// combine sets dst = left op right. It may be either of them.
func combine[T number](op Op, dst, left, right []T) {
	if len(left) != len(right) {
		panic("dist: ranks reduce different numbers of values")
	}
	for i, v := range right {
		switch op {
		case Sum:
			dst[i] = left[i] + v
		case Max:
			dst[i] = max(left[i], v)
		case Min:
			dst[i] = min(left[i], v)
		}
	}
}
