package frontal

import "slices"

// Grid is a rectangle of equal elements.
type Grid struct {
	NX, NY int // elements in each direction
	// Element lists the unknowns of the element (0, 0), in the order of element
	// matrices. Their number is a multiple of dense.Lanes.
	Element []Unknown
	// Fixed reports whether an unknown is held at zero.
	Fixed func(Unknown) bool
}

// Unknown is one component at a place. Places count half elements, so that
// corners are even and the middle of an edge is odd along it.
type Unknown struct{ X, Y, Component int }

// components is the most unknowns at one place.
const components = 4

// Key returns a number that names an unknown on any partition.
func (g Grid) Key(u Unknown) int64 { return int64((u.Y*(2*g.NX+1)+u.X)*components + u.Component) }

func (g Grid) unknown(key int64) Unknown {
	place := int(key) / components
	return Unknown{place % (2*g.NX + 1), place / (2*g.NX + 1), int(key) % components}
}

func (g Grid) elementKeys(i, j int) []int64 {
	keys := make([]int64, len(g.Element))
	for a, u := range g.Element {
		keys[a] = g.Key(Unknown{u.X + 2*i, u.Y + 2*j, u.Component})
	}
	return keys
}

// free reports whether the elements have this unknown, and it is not fixed.
func (g Grid) free(u Unknown) bool {
	return slices.Contains(g.Element, Unknown{u.X % 2, u.Y % 2, u.Component}) && !g.Fixed(u)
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

func (b box) touches(u Unknown) bool {
	return 2*b.lo[0] <= u.X && u.X <= 2*b.hi[0] && 2*b.lo[1] <= u.Y && u.Y <= 2*b.hi[1]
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

// pivots returns the keys that a box eliminates: the free unknowns that no
// element outside it touches, less those that its halves eliminate.
func (g Grid) pivots(b box, halves []box) []int64 {
	var lo, hi [2]int // of the places, inclusive
	for axis, end := range [2]int{g.NX, g.NY} {
		lo[axis], hi[axis] = 2*b.lo[axis], 2*b.hi[axis]
		if b.lo[axis] > 0 {
			lo[axis]++
		}
		if b.hi[axis] < end {
			hi[axis]--
		}
		if halves != nil && halves[1].lo[axis] != b.lo[axis] {
			lo[axis], hi[axis] = 2*halves[1].lo[axis], 2*halves[1].lo[axis]
		}
	}
	var keys []int64
	for y := lo[1]; y <= hi[1]; y++ {
		for x := lo[0]; x <= hi[0]; x++ {
			for k := range components {
				if u := (Unknown{x, y, k}); g.free(u) {
					keys = append(keys, g.Key(u))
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
		if half.touches(g.unknown(key)) {
			keys = append(keys, key)
		}
	}
	return keys
}
