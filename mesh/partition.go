package mesh

import (
	"cmp"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
)

// Partition returns the mesh with its tetrahedra spread evenly over the ranks, by
// recursive coordinate bisection of their centroids. Which rank gets a tetrahedron
// does not depend on where it was. On one rank the result is m itself. Collective.
func (m *Mesh) Partition() *Mesh { return m.partition(compact) }

// PartitionInColumns is [Mesh.Partition] for a solver that waits for messages more than
// for their contents, as multigrid does on small parts. It makes those columns along the
// domain's shortest axis, which have about half the neighbours and a larger surface.
// Parts that will be large after so many refinements stay compact. Collective.
func (m *Mesh) PartitionInColumns(refinements int) *Mesh {
	return m.partition(m.columnWeights(refinements))
}

// compact holds the weights of axes that are cut alike.
var compact = [3]float64{1, 1, 1}

// partition cuts each part across the axis on which its extent, times the axis's weight, is greatest.
func (m *Mesh) partition(weights [3]float64) *Mesh {
	if m.Comm.Size() == 1 {
		return m
	}
	centres := make([][3]float64, len(m.Tets))
	for t, tet := range m.Tets {
		centres[t] = centroid(m.corners(tet))
	}
	return m.migrate(bisect(m.Comm, centres, weights))
}

const (
	// Up to this many ranks have few neighbours in any case.
	fewRanks = 8
	// A part of n tetrahedra may be columnTets/n times as long as it is wide. Packing
	// and sending its extra surface then costs less than a dozen messages of 2 µs.
	columnTets    = 50_000
	longestColumn = 32
)

// columnWeights spares the same axis in all parts, since crossed columns would all touch. Collective.
func (m *Mesh) columnWeights(refinements int) (weights [3]float64) {
	weights = compact
	if m.Comm.Size() <= fewRanks {
		return weights
	}
	lower, upper := m.Bounds()
	// Of about equal axes the later counts as shorter: meshes tend to be extruded along z.
	const tieBreak = 1.1
	length := func(axis int) float64 { return (upper[axis] - lower[axis]) / math.Pow(tieBreak, float64(axis)) }
	axes := []int{0, 1, 2}
	slices.SortFunc(axes, func(a, b int) int { return cmp.Compare(length(a), length(b)) })
	share := float64(m.Comm.ReduceInt(dist.Sum, int64(len(m.Tets)))) / float64(m.Comm.Size())
	aspect := min(max(columnTets/share/math.Pow(8, float64(refinements)), 1), longestColumn)
	// Flattening the columns a little lets more of them reach a wall, where they have no neighbour.
	weights[axes[0]], weights[axes[1]] = 1/aspect, 1/math.Cbrt(aspect)
	return weights
}

// bisect returns a rank for each point. All the cuts of one level of the recursion
// are found together, and no point moves meanwhile.
func bisect(c *dist.Comm, points [][3]float64, weights [3]float64) []int32 {
	part := make([]int32, len(points))
	keys := make([]uint64, len(points))
	shares := []int{c.Size()} // how many ranks each part is meant for
	for len(shares) < c.Size() {
		sortKeys(c, keys, points, part, len(shares), weights)
		cuts := findCuts(c, keys, part, shares)
		var halves []int
		lower := make([]int32, len(shares))
		for p, ranks := range shares {
			lower[p] = int32(len(halves))
			if halves = append(halves, (ranks+1)/2); ranks > 1 {
				halves = append(halves, ranks/2)
			}
		}
		for i, p := range part {
			if part[i] = lower[p]; shares[p] > 1 && keys[i] >= cuts[p] {
				part[i]++
			}
		}
		shares = halves
	}
	return part
}

// A key holds a point's place along its part's longest axis, then along the others to break ties.
const keyBits = 60

var axisBits = [3]int{28, 16, 16}

func sortKeys(c *dist.Comm, keys []uint64, points [][3]float64, part []int32, parts int, weights [3]float64) {
	// Each part's box: its lower corner, and its upper corner negated, so that one reduction serves.
	boxes := slices.Repeat([]float64{math.Inf(1)}, 6*parts)
	for i := range points {
		box := boxes[6*part[i]:][:6]
		for k, x := range &points[i] {
			if x < box[k] {
				box[k] = x
			}
			if -x < box[3+k] {
				box[3+k] = -x
			}
		}
	}
	c.Allreduce(dist.Min, boxes)
	type frame struct {
		axes   [3]int
		length float64
	}
	frames := make([]frame, parts)
	for p := range frames {
		extent := func(k int) float64 { return -boxes[6*p+3+k] - boxes[6*p+k] }
		axes := [3]int{0, 1, 2}
		slices.SortStableFunc(axes[:], func(a, b int) int { return cmp.Compare(weights[b]*extent(b), weights[a]*extent(a)) })
		frames[p] = frame{axes, max(extent(0), extent(1), extent(2), math.SmallestNonzeroFloat64)}
	}
	for i, p := range part {
		var key uint64
		for k, axis := range &frames[p].axes {
			fraction := (points[i][axis] - boxes[6*int(p)+axis]) / frames[p].length
			key = key<<axisBits[k] | uint64(int64(fraction*float64(int64(1)<<axisBits[k]-1)))
		}
		keys[i] = key
	}
}

// findCuts returns for each part the key below which lies the share of its lower
// ⌈ranks/2⌉ ranks. It is a radix selection: each reduction fixes one digit of every cut.
func findCuts(c *dist.Comm, keys []uint64, part []int32, shares []int) []uint64 {
	const digitBits = 6
	const digits = 1 << digitBits
	cuts := make([]uint64, len(shares))
	wanted := make([]int64, len(shares)) // how many undecided points belong below the cut
	counts := make([]int64, digits*len(shares))
	undecided := make([]int32, len(keys))
	for i := range undecided {
		undecided[i] = int32(i)
	}
	for shift := keyBits - digitBits; shift >= 0; shift -= digitBits {
		clear(counts)
		for _, i := range undecided {
			counts[digits*int(part[i])+int(keys[i]>>shift%digits)]++
		}
		c.AllreduceInts(dist.Sum, counts)
		for p, ranks := range shares {
			histogram := counts[digits*p:][:digits]
			if shift == keyBits-digitBits {
				for _, n := range histogram {
					wanted[p] += n
				}
				wanted[p] = wanted[p] * int64((ranks+1)/2) / int64(ranks)
			}
			for digit := 0; digit < digits-1 && wanted[p] > 0 && histogram[digit] <= wanted[p]; digit++ {
				wanted[p] -= histogram[digit]
				cuts[p] += 1 << shift
			}
		}
		if slices.Max(wanted) == 0 {
			break
		}
		undecided = slices.DeleteFunc(undecided, func(i int32) bool { return keys[i]>>shift != cuts[part[i]]>>shift })
	}
	return cuts
}
