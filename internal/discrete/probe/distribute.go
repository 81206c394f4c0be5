package probe

import (
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/transport/byrank"
)

// Box bounds some points. The zero value is empty.
type Box struct {
	Lower, Upper space3.Vector
	Filled       bool
}

// Include widens it to a point.
func (b *Box) Include(x space3.Vector) {
	if !b.Filled {
		*b = Box{x, x, true}
	}
	for k, v := range x {
		if v < b.Lower[k] {
			b.Lower[k] = v
		}
		if v > b.Upper[k] {
			b.Upper[k] = v
		}
	}
}

// Joined returns the box of all ranks' boxes. Collective.
func (b Box) Joined(c *dist.Comm) (all Box) {
	for _, other := range dist.Allgather(c, []Box{b}) {
		if other.Filled {
			all.Include(other.Lower)
			all.Include(other.Upper)
		}
	}
	return all
}

func (b *Box) widen(share float64) {
	margin := share * space3.Norm(space3.Sub(b.Upper, b.Lower))
	for k := range b.Lower {
		b.Lower[k], b.Upper[k] = b.Lower[k]-margin, b.Upper[k]+margin
	}
}

func (b *Box) has(x *space3.Vector, dimension int) bool {
	inside := b.Filled
	for k, v := range x[:dimension] {
		inside = inside && b.Lower[k] <= v && v <= b.Upper[k]
	}
	return inside
}

// Placed is an item at its place in a local cell.
type Placed[T any] struct {
	Item    T
	Cell    int32
	Weights simplex.Coordinates
}

// parcel is an item with a number that all its copies share.
type parcel[T any] struct {
	Item T
	ID   int64
}

// A curved cell reaches beyond the box of its nodes by less than this share of the diagonal.
const curvedMargin = 0.15

// Distribute moves each rank's items to the ranks whose cells hold their points, and returns those here,
// cell by cell. It drops the others. Its work grows as the numbers of cells and of points, and not as
// their product. T must hold no pointers. Collective.
func Distribute[T any](s *fem.Space, items []T, pointOf func(*T) space3.Vector) []Placed[T] {
	shape := simplex.Of(s.Plane)
	parcels := route(s, items, pointOf)
	grid := newGrid(len(parcels), func(i int) space3.Vector { return pointOf(&parcels[i].Item) }, shape.Dimension)
	taken, placed := make([]bool, len(parcels)), make([]Placed[T], 0, len(parcels))
	var claims []claim
	for e := range s.Cells() {
		cell := newFinder(s, e)
		grid.visit(&cell.box, func(first, end int32) {
			for k := first; k < end; k++ {
				if taken[k] || cell.excludes(&grid.points[k]) {
					continue
				}
				weights, least := cell.find(&grid.points[k])
				if least < -onIt {
					continue
				}
				parcel := &parcels[grid.order[k]]
				if least < onIt {
					claims = append(claims, claim{parcel.ID, int32(s.Comm.Rank()), int32(len(placed))})
				}
				taken[k], placed = true, append(placed, Placed[T]{parcel.Item, int32(e), weights})
			}
		})
	}
	for i, won := range connect.Meet(s.Comm, claims, func(c claim) int64 { return c.ID }, lowestWins) {
		if !won {
			placed[claims[i].Place].Cell = -1
		}
	}
	return slices.DeleteFunc(placed, func(p Placed[T]) bool { return p.Cell < 0 })
}

// claim is that of a rank to a point on the side of a cell.
type claim struct {
	ID          int64
	Rank, Place int32
}

func lowestWins(claims []claim, won []bool) {
	lowest := slices.MinFunc(claims, func(a, b claim) int { return int(a.Rank - b.Rank) })
	for i, c := range claims {
		won[i] = c.Rank == lowest.Rank
	}
}

// route sends each item to all the ranks whose boxes have it. Collective.
func route[T any](s *fem.Space, items []T, pointOf func(*T) space3.Vector) (parcels []parcel[T]) {
	const margin = 0.01 // for the bulges of curved cells
	var own Box
	for _, x := range s.Points {
		own.Include(x)
	}
	own.widen(margin)
	first, _ := s.Comm.PrefixSum(int64(len(items)))
	var sends []dist.Message[parcel[T]]
	for rank, box := range dist.Allgather(s.Comm, []Box{own}) {
		var wanted []int32
		for i := range items {
			if x := pointOf(&items[i]); box.has(&x, simplex.Of(s.Plane).Dimension) {
				wanted = append(wanted, int32(i))
			}
		}
		data := make([]parcel[T], len(wanted))
		for k, i := range wanted {
			data[k] = parcel[T]{items[i], first + int64(i)}
		}
		sends = append(sends, dist.Message[parcel[T]]{Rank: rank, Data: data})
	}
	parcels, _ = byrank.Join(dist.Deliver(s.Comm, sends))
	return parcels
}

// finder finds points in one cell.
type finder struct {
	box       Box
	shape     simplex.Map
	curved    bool
	gradients [simplex.MaxCorners]space3.Vector // of the straight cell's coordinates
}

func newFinder(s *fem.Space, e int) (f finder) {
	f.shape = simplex.Of(s.Plane).NewMap(s.Points, s.Nodes(e))
	f.curved = f.shape.IsCurved()
	for _, x := range f.shape.Points[:f.shape.Nodes] {
		f.box.Include(x)
	}
	f.box.widen(onIt)
	if f.curved {
		f.box.widen(curvedMargin)
	}
	for k, g := range s.Cell(e).Gradients {
		f.gradients[k] = space3.Scale(1/s.Length, g)
	}
	return f
}

// excludes is a quick test that most points near a straight cell fail.
func (f *finder) excludes(x *space3.Vector) bool {
	origin, g := &f.shape.Points[0], &f.gradients
	dx, dy, dz := x[0]-origin[0], x[1]-origin[1], x[2]-origin[2]
	a, b, c := g[1][0]*dx+g[1][1]*dy+g[1][2]*dz, g[2][0]*dx+g[2][1]*dy+g[2][2]*dz, g[3][0]*dx+g[3][1]*dy+g[3][2]*dz
	return !f.curved && min(a, b, c, 1-a-b-c) < -2*onIt
}

// find returns a point's coordinates, and the least of them.
func (f *finder) find(x *space3.Vector) (l simplex.Coordinates, least float64) {
	origin := &f.shape.Points[0]
	dx, dy, dz := x[0]-origin[0], x[1]-origin[1], x[2]-origin[2]
	for k := range f.gradients {
		g := &f.gradients[k]
		l[k] = g[0]*dx + g[1]*dy + g[2]*dz
	}
	l[0]++
	if f.curved {
		within := *origin
		copy(within[:f.shape.Dimension], x[:])
		var found bool
		if l, found = f.shape.Invert(within, l); !found {
			return l, -1
		}
	}
	least = l[0]
	for _, v := range l[1:f.shape.Corners] {
		if v < least {
			least = v
		}
	}
	return l, least
}
