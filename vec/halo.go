package vec

import "github.com/lnks-solver/lnks/dist"

// Halo keeps ghosts, copies of other ranks' entries, in step with their owners.
// An entry is width consecutive numbers. Between a Start and its Finish the rank
// is free to compute. Only neighbours communicate, and nothing is allocated.
type Halo[T Float] struct {
	width            int
	shared           []int32 // the owned entries that others copy, by neighbour
	order            []int32 // the ghosts, by neighbour
	sharedBuffer     []T
	ghostBuffer      []T
	forward, reverse *dist.Exchange
}

// NewHalo returns the halo whose ghosts have these global indices, in any order.
// A rank may name its own entries too. Collective.
func NewHalo[T Float](l *Layout, ghosts []int64, width int) *Halo[T] {
	c := l.comm
	wanted := make([][]int32, c.Size())
	positions := make([][]int32, c.Size())
	for i, g := range ghosts {
		owner := l.Owner(g)
		wanted[owner] = append(wanted[owner], int32(g-l.starts[owner]))
		positions[owner] = append(positions[owner], int32(i))
	}
	h := &Halo[T]{width: width}
	var toOwners, toCopiers []dist.Message[T]
	h.order, h.ghostBuffer, toOwners = joinByRank[T](positions, width)
	h.shared, h.sharedBuffer, toCopiers = joinByRank[T](dist.Alltoall(c, wanted), width)
	h.forward = dist.NewExchange(c, toCopiers, toOwners)
	h.reverse = dist.NewExchange(c, toOwners, toCopiers)
	return h
}

// joinByRank joins the lists and gives each a message in one buffer.
func joinByRank[T Float](lists [][]int32, width int) (joined []int32, buffer []T, messages []dist.Message[T]) {
	for _, list := range lists {
		joined = append(joined, list...)
	}
	buffer = make([]T, len(joined)*width)
	rest := buffer
	for rank, list := range lists {
		if n := len(list) * width; n > 0 {
			messages = append(messages, dist.Message[T]{Rank: rank, Data: rest[:n]})
			rest = rest[n:]
		}
	}
	return joined, buffer, messages
}

// StartUpdate begins to send the owned entries that others copy. Collective among neighbours.
func (h *Halo[T]) StartUpdate(owned []T) {
	h.pack(h.sharedBuffer, owned, h.shared)
	h.forward.Start()
}

// FinishUpdate overwrites the ghosts with their owners' values.
func (h *Halo[T]) FinishUpdate(ghosts []T) {
	h.forward.Wait()
	for k, i := range h.order {
		dst := ghosts[int(i)*h.width:]
		for j, v := range h.ghostBuffer[k*h.width:][:h.width] { //nolint:staticcheck // copy costs a call, for one to three numbers
			dst[j] = v
		}
	}
}

// StartAdd begins to send the ghosts to their owners. Collective among neighbours.
func (h *Halo[T]) StartAdd(ghosts []T) {
	h.pack(h.ghostBuffer, ghosts, h.order)
	h.reverse.Start()
}

// FinishAdd adds the others' ghosts to the owned entries, in rank order.
func (h *Halo[T]) FinishAdd(owned []T) {
	h.reverse.Wait()
	for k, i := range h.shared {
		dst := owned[int(i)*h.width:]
		for j, v := range h.sharedBuffer[k*h.width:][:h.width] {
			dst[j] += v
		}
	}
}

// Update is StartUpdate and FinishUpdate.
func (h *Halo[T]) Update(ghosts, owned []T) {
	h.StartUpdate(owned)
	h.FinishUpdate(ghosts)
}

// Add is StartAdd and FinishAdd.
func (h *Halo[T]) Add(owned, ghosts []T) {
	h.StartAdd(ghosts)
	h.FinishAdd(owned)
}

func (h *Halo[T]) pack(buffer, x []T, entries []int32) {
	for k, i := range entries {
		dst := buffer[k*h.width:]
		for j, v := range x[int(i)*h.width:][:h.width] {
			dst[j] = v
		}
	}
}
