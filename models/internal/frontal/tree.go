package frontal

// Grid is a rectangle of four-node elements. Unknown k of the node (i, j) has
// the key (j·(NX+1) + i)·Width + k.
type Grid struct {
	NX, NY int // elements in each direction
	Width  int // unknowns at a node
	// Fixed reports whether unknown k of the node (i, j) is held at zero.
	Fixed func(i, j, k int) bool
}

// Corners lists the nodes of the element (0, 0), in the order of element matrices.
var Corners = [4][2]int{{0, 0}, {1, 0}, {1, 1}, {0, 1}}

// Key returns the key of unknown k of the node (i, j).
func (g Grid) Key(i, j, k int) int64 { return int64((j*(g.NX+1)+i)*g.Width + k) }

func (g Grid) node(key int64) (i, j int) {
	n := int(key) / g.Width
	return n % (g.NX + 1), n / (g.NX + 1)
}

// leafElements is the most elements in a box that is not cut further. Smaller
// leaves save fill, but cost more in calls than they save.
const leafElements = 9

// box is the elements [lo, hi) in each direction, shared by some consecutive
// ranks. The first of those leads it: it holds the box's front.
type box struct {
	lo, hi        [2]int
	leader, ranks int
}

func (b box) touches(i, j int) bool {
	return b.lo[0] <= i && i <= b.hi[0] && b.lo[1] <= j && j <= b.hi[1]
}

// halves cuts the longer side in proportion to the ranks. It returns nothing for a leaf.
func (b box) halves() []box {
	elements := (b.hi[0] - b.lo[0]) * (b.hi[1] - b.lo[1])
	if elements == 1 || b.ranks == 1 && elements <= leafElements {
		return nil
	}
	axis := 0
	if b.hi[1]-b.lo[1] > b.hi[0]-b.lo[0] {
		axis = 1
	}
	first, second := b, b
	length := b.hi[axis] - b.lo[axis]
	cut := length / 2
	if b.ranks > 1 {
		first.ranks = b.ranks / 2
		second.leader, second.ranks = b.leader+first.ranks, b.ranks-first.ranks
		cut = max(1, (length*first.ranks+b.ranks/2)/b.ranks)
	}
	first.hi[axis], second.lo[axis] = b.lo[axis]+cut, b.lo[axis]+cut
	return []box{first, second}
}

// pivots returns the keys that a box eliminates: the free unknowns of the nodes
// that no element outside it touches, less those that its halves eliminate.
func (g Grid) pivots(b box, halves []box) []int64 {
	var lo, hi [2]int // of the nodes, inclusive
	for axis, end := range [2]int{g.NX, g.NY} {
		lo[axis], hi[axis] = b.lo[axis], b.hi[axis]
		if lo[axis] > 0 {
			lo[axis]++
		}
		if hi[axis] < end {
			hi[axis]--
		}
		if halves != nil && halves[1].lo[axis] != b.lo[axis] {
			lo[axis], hi[axis] = halves[1].lo[axis], halves[1].lo[axis]
		}
	}
	var keys []int64
	for j := lo[1]; j <= hi[1]; j++ {
		for i := lo[0]; i <= hi[0]; i++ {
			for k := range g.Width {
				if !g.Fixed(i, j, k) {
					keys = append(keys, g.Key(i, j, k))
				}
			}
		}
	}
	return keys
}

// border returns those keys of a front that touch one half of its box. Keeping
// their order makes an upper triangle add into an upper triangle.
func (g Grid) border(half box, front []int64) []int64 {
	var keys []int64
	for _, key := range front {
		if half.touches(g.node(key)) {
			keys = append(keys, key)
		}
	}
	return keys
}
