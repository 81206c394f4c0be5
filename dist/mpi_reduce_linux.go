package dist

import (
	"math"
	"slices"
)

const numberBytes = 8

func (r *mpiRank) reduceInts(op Op, values []int64) {
	for piece := range slices.Chunk(values, r.pieceBytes()/numberBytes) {
		if r.fixedOrder {
			reduceAlongTree(r, op, piece)
		} else {
			reduceByLibrary(r, op, piece, r.int64Type)
		}
	}
}

func (r *mpiRank) reduceFloats(op Op, values []float64) {
	for piece := range slices.Chunk(values, r.pieceBytes()/numberBytes) {
		switch {
		case r.fixedOrder:
			reduceAlongTree(r, op, piece)
		case op == Sum:
			reduceByLibrary(r, op, piece, r.doubleType)
		default:
			r.reduceExtremes(op, piece)
		}
	}
}

func reduceByLibrary[T number](r *mpiRank, op Op, values []T, datatype uintptr) {
	staged := staging[T](r, 2*len(values))
	mine, all := staged[:len(values)], staged[len(values):]
	copy(mine, values)
	r.allreduce(op, addressOf(mine), addressOf(all), len(values), datatype)
	copy(values, all)
}

// reduceExtremes compares integers, because MPI_MAX and MPI_MIN may drop a NaN.
func (r *mpiRank) reduceExtremes(op Op, values []float64) {
	staged := staging[int64](r, 2*len(values))
	mine, all := staged[:len(values)], staged[len(values):]
	for i, v := range values {
		mine[i] = orderedKey(op, v)
	}
	r.allreduce(op, addressOf(mine), addressOf(all), len(values), r.int64Type)
	for i, key := range all {
		values[i] = math.Float64frombits(uint64(flipNegative(key)))
	}
}

// orderedKey returns an integer that is ordered as v is, and with which a NaN wins.
func orderedKey(op Op, v float64) int64 {
	switch {
	case !math.IsNaN(v):
		return flipNegative(int64(math.Float64bits(v)))
	case op == Max:
		return math.MaxInt64
	}
	return math.MinInt64
}

// flipNegative turns sign and magnitude into two's complement order, and back.
func flipNegative(bits int64) int64 { return bits ^ (bits >> 63 & math.MaxInt64) }

func (r *mpiRank) allreduce(op Op, mine, all uintptr, count int, datatype uintptr) {
	r.beginMeeting()
	r.call(r.iallreduce, mine, all, uintptr(count), datatype, r.ops[op], r.world, r.newRequest(&r.pending))
	r.wait(&r.pending)
	r.endMeeting()
}

// swap sends to a peer and receives from it; either slice may be empty.
func swap[T number](r *mpiRank, peer int, send, receive []T) {
	r.post(&r.pending, r.irecv, asBytes(receive), peer, reduceTag)
	r.post(&r.pending, r.isend, asBytes(send), peer, reduceTag)
	r.wait(&r.pending)
}

// reduceAlongTree is recursive doubling on the [tree], which gives the same bits with every library.
func reduceAlongTree[T number](r *mpiRank, op Op, values []T) {
	staged := staging[T](r, 2*len(values))
	mine, theirs := staged[:len(values)], staged[len(values):]
	copy(mine, values)
	climb(r, mine, theirs, func(theirsFirst bool) {
		if theirsFirst {
			combine(op, mine, theirs, mine)
		} else {
			combine(op, mine, mine, theirs)
		}
	})
	copy(values, mine)
}

// prefixSum climbs the tree too: MPI_Iexscan gives no total, and may take a step for each rank.
func (r *mpiRank) prefixSum(value int64) (before, total int64) {
	const (
		sum   = iota // over the ranks met so far
		lower        // over those of them on lower leaves
		first        // the value of the first rank on this leaf
	)
	staged := staging[int64](r, 6)
	mine, theirs := staged[:3], staged[3:]
	mine[sum], mine[lower], mine[first] = value, 0, value
	climb(r, mine, theirs, func(theirsFirst bool) {
		mine[sum] += theirs[sum]
		if theirsFirst {
			mine[lower] += theirs[sum]
		}
	})
	if t := newTree(r.size); t.rank(t.leaf(r.rank)) != r.rank {
		return mine[lower] + mine[first], mine[sum]
	}
	return mine[lower], mine[sum]
}

// climb merges what ever larger subtrees hold into mine. The second rank on a
// leaf only hands in its values, and ends with those of the first.
func climb[T number](r *mpiRank, mine, theirs []T, merge func(theirsFirst bool)) {
	r.beginMeeting()
	t := newTree(r.size)
	leaf := t.leaf(r.rank)
	if first := t.rank(leaf); first != r.rank {
		swap(r, first, mine, nil)
		swap(r, first, nil, mine)
		r.endMeeting()
		return
	}
	if leaf < t.extra {
		swap(r, r.rank+1, nil, theirs)
		merge(false)
	}
	for bit := 1; bit < t.leaves; bit *= 2 {
		swap(r, t.rank(leaf^bit), mine, theirs)
		merge(leaf&bit != 0)
	}
	if leaf < t.extra {
		swap(r, r.rank+1, mine, nil)
	}
	r.endMeeting()
}
