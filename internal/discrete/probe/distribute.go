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

// Placed is an item at its place in a local cell.
type Placed[T any] struct {
	Item    *T
	Cell    int32
	Weights simplex.Coordinates
}

// parcel is an item with a number that all its copies share.
type parcel[T any] struct {
	Item T
	ID   int64
}

// Distribute moves each rank's items to the ranks whose cells hold their points, and returns those here,
// cell by cell. It drops the others. Its work grows as the numbers of cells and of points, and not as
// their product. T must hold no pointers. Collective.
func Distribute[T any](s *fem.Space, items []T, pointOf func(*T) space3.Vector) []Placed[T] {
	held := route(s, items, pointOf)
	grid := newGrid(held.count(), func(i int) space3.Vector { return pointOf(held.item(i)) }, simplex.Of(s.Plane).Dimension)
	placed := make([]Placed[T], 0, held.count())
	var claims []claim
	var cell finder
	for e := range s.Cells() {
		cell.moveTo(s, e)
		grid.visit(&cell.box, func(near []entry) {
			for near = cell.next(near); len(near) > 0; near = cell.next(near[1:]) {
				i := int(near[0].index)
				if cell.isBelow(onIt) {
					claims = append(claims, claim{held.id(i), int32(s.Comm.Rank()), int32(len(placed))})
				}
				near[0].taken = true
				placed = append(placed, Placed[T]{held.item(i), int32(e), cell.at})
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

// holding is the items in a rank's box: some of its own, and then those that others sent.
type holding[T any] struct {
	items    []T
	first    int64 // the number of the first among all ranks'
	own      []int32
	received []parcel[T]
}

func (h *holding[T]) count() int { return len(h.own) + len(h.received) }

func (h *holding[T]) item(i int) *T {
	if i < len(h.own) {
		return &h.items[h.own[i]]
	}
	return &h.received[i-len(h.own)].Item
}

func (h *holding[T]) id(i int) int64 {
	if i < len(h.own) {
		return h.first + int64(h.own[i])
	}
	return h.received[i-len(h.own)].ID
}

// route sends each item to all the ranks whose boxes have it. Collective.
func route[T any](s *fem.Space, items []T, pointOf func(*T) space3.Vector) *holding[T] {
	h := &holding[T]{items: items}
	h.first, _ = s.Comm.PrefixSum(int64(len(items)))
	var sends []dist.Message[parcel[T]]
	wanted, dimension := make([]int32, 0, len(items)), simplex.Of(s.Plane).Dimension
	for rank, box := range dist.Allgather(s.Comm, []Box{cellsBox(s)}) {
		wanted = wanted[:0]
		for i := range items {
			if x := pointOf(&items[i]); box.has(&x, dimension) {
				wanted = append(wanted, int32(i))
			}
		}
		if rank == s.Comm.Rank() {
			h.own = slices.Clone(wanted)
			continue
		}
		data := make([]parcel[T], len(wanted))
		for k, i := range wanted {
			data[k] = parcel[T]{items[i], h.first + int64(i)}
		}
		sends = append(sends, dist.Message[parcel[T]]{Rank: rank, Data: data})
	}
	h.received, _ = byrank.Join(dist.Deliver(s.Comm, sends))
	return h
}

// cellsBox bounds a rank's cells, with their bulges.
func cellsBox(s *fem.Space) (box Box) {
	for _, x := range s.Points {
		box.Include(x)
	}
	for e := range s.Cells() {
		cell := simplex.Of(s.Plane).NewMap(s.Points, s.Nodes(e))
		for node := cell.Corners; node < cell.Nodes; node++ {
			box.Include(cell.ControlPoint(node))
		}
	}
	box.widen(onIt)
	return box
}
