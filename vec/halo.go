package vec

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/transport/byrank"
	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

// Halo keeps ghosts, copies of other ranks' entries, in step with their owners.
// An entry is width consecutive numbers. Between a Start and its Finish the rank
// is free to compute. Only neighbours communicate, and nothing is allocated.
type Halo[T Float] struct {
	width            int
	shared           []int32 // the owned entries that others copy, by neighbour
	order            []int32 // the ghosts, by neighbour
	sharedBuffer     []T
	ghostBuffer      []T
	memory           *offheap.Block // holds both buffers, under MPI
	forward, reverse *dist.Exchange
}

// NewHalo returns the halo whose ghosts have these global indices, in any order.
// A rank may name its own entries too. Collective.
func NewHalo[T Float](l *Layout, ghosts []int64, width int) *Halo[T] {
	c, h := l.comm, &Halo[T]{width: width}
	var owners, copiers []byrank.Run
	h.order, owners = byrank.Sort(len(ghosts), func(i int) int { return l.Owner(ghosts[i]) })
	wanted := make([]int32, len(ghosts))
	for _, run := range owners {
		for k := run.First; k < run.End; k++ {
			wanted[k] = int32(ghosts[h.order[k]] - l.starts[run.Rank])
		}
	}
	h.shared, copiers = byrank.Join(dist.Deliver(c, byrank.Split[dist.Message[int32]](owners, wanted, 1)))

	buffer := h.newBuffer(c, (len(h.order)+len(h.shared))*width)
	h.ghostBuffer, h.sharedBuffer = buffer[:len(h.order)*width], buffer[len(h.order)*width:]
	toOwners := byrank.Split[dist.Message[T]](owners, h.ghostBuffer, width)
	toCopiers := byrank.Split[dist.Message[T]](copiers, h.sharedBuffer, width)
	h.forward = dist.NewExchange(c, toCopiers, toOwners)
	h.reverse = dist.NewExchange(c, toOwners, toCopiers)
	return h
}

// newBuffer returns memory that the transport uses as it is, without a copy.
func (h *Halo[T]) newBuffer(c *dist.Comm, n int) (buffer []T) {
	if c.Transport() != "mpi" {
		return make([]T, n)
	}
	buffer, h.memory = offheap.Make[T](n)
	return buffer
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
