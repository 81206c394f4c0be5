package fem

import (
	"slices"

	"github.com/lnks-solver/lnks/vec"
)

// halo exchanges all of a field's ghosts, or some.
type halo[T vec.Float] struct {
	*vec.Halo[T]
	chosen []int32 // offsets among the ghosts; nil for all
	packed []T
}

func (h *halo[T]) finishUpdate(ghosts []T) {
	if h.chosen == nil {
		h.FinishUpdate(ghosts)
		return
	}
	h.FinishUpdate(h.packed)
	for i, offset := range h.chosen {
		*(*[4]T)(ghosts[offset:]) = [4]T(h.packed[4*i:])
	}
}

func (h *halo[T]) startAdd(ghosts []T) {
	if h.chosen == nil {
		h.StartAdd(ghosts)
		return
	}
	for i, offset := range h.chosen {
		*(*[4]T)(h.packed[4*i:]) = [4]T(ghosts[offset:])
	}
	h.StartAdd(h.packed)
}

// Isolated returns the same elements, whose Apply exchanges only the ghosts that they
// use. Ranks far from them then send nothing. It takes one x and one y, and no
// [FaceMass]. Collective.
func Isolated[T vec.Float](e *Elements[T]) *Elements[T] {
	s := e.space
	h := halo[T]{chosen: []int32{}}
	e.eachOffset(func(offset uint32) {
		if ghost := int32(offset) - 4*int32(s.Owned); ghost >= 0 && int(ghost) < 4*len(s.ghosts) {
			h.chosen = append(h.chosen, ghost)
		}
	})
	slices.Sort(h.chosen)
	h.chosen = slices.Compact(h.chosen)
	indices := make([]int64, len(h.chosen))
	for i, offset := range h.chosen {
		indices[i] = s.ghosts[offset/4]
	}
	h.Halo, h.packed = vec.NewHalo[T](s.layout, indices, 4), make([]T, 4*len(indices))
	isolated := *e
	isolated.halos = []halo[T]{h}
	return &isolated
}
