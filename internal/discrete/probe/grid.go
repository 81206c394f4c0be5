package probe

import (
	"cmp"

	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// grid sorts points into equal bins, about one in each.
type grid struct {
	box       Box
	dimension int
	bins      [3]int
	scale     space3.Vector // the bins in a unit of length
	start     []int32       // of each bin, with x running fastest
	entries   []entry
}

type entry struct {
	point space3.Vector
	index int32
	taken bool
}

func newGrid(count int, point func(i int) space3.Vector, dimension int) *grid {
	g := &grid{dimension: dimension, bins: [3]int{1, 1, 1}, entries: make([]entry, count)}
	for i := range count {
		g.box.Include(point(i))
	}
	extent := space3.Sub(g.box.Upper, g.box.Lower)
	// The points may lie in a plane or on a line, so the width comes from halving the longest.
	for 2*g.bins[0]*g.bins[1]*g.bins[2] <= count {
		longest := 0
		for k := range dimension {
			if extent[k]/float64(g.bins[k]) > extent[longest]/float64(g.bins[longest]) {
				longest = k
			}
		}
		g.bins[longest] *= 2
	}
	for k, length := range extent {
		g.scale[k] = float64(g.bins[k]) / cmp.Or(length, 1)
	}
	bins, next := make([]int32, count), make([]int32, g.bins[0]*g.bins[1]*g.bins[2]+2)
	for i := range bins {
		at := g.binOf(point(i))
		bins[i] = int32(at[0] + g.bins[0]*(at[1]+g.bins[1]*at[2]))
		next[bins[i]+2]++
	}
	for bin := range next[2:] {
		next[bin+2] += next[bin+1]
	}
	for i, bin := range bins {
		g.entries[next[bin+1]] = entry{point: point(i), index: int32(i)}
		next[bin+1]++
	}
	g.start = next
	return g
}

// binOf returns the nearest bin.
func (g *grid) binOf(x space3.Vector) (at [3]int) {
	for k := range g.dimension {
		at[k] = int(min(max((x[k]-g.box.Lower[k])*g.scale[k], 0), float64(g.bins[k]-1)))
	}
	return at
}

// visit calls a function with runs of the entries, which cover the bins that a box meets.
func (g *grid) visit(box *Box, visit func(near []entry)) {
	for k := range g.dimension {
		if box.Lower[k] > g.box.Upper[k] || box.Upper[k] < g.box.Lower[k] {
			return
		}
	}
	from, to := g.binOf(box.Lower), g.binOf(box.Upper)
	for z := from[2]; z <= to[2]; z++ {
		for y := from[1]; y <= to[1]; y++ {
			row := g.bins[0] * (y + g.bins[1]*z)
			visit(g.entries[g.start[row+from[0]]:g.start[row+to[0]+1]])
		}
	}
}
