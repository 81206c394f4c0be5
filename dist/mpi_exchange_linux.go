package dist

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

// mpiLeg is a message of an exchange, and the memory through which MPI moves it.
type mpiLeg struct {
	peer  int
	wire  []byte
	block *offheap.Block // holds wire
	heap  []byte         // the caller's buffer, unless that is wire itself
}

type mpiConnection struct {
	rank            *mpiRank
	tag             int
	sends, receives []mpiLeg
	requests        requests
}

func (r *mpiRank) connect(sends, receives []message) connection {
	r.connections++
	return &mpiConnection{rank: r, tag: firstExchangeTag + r.connections%exchangeTags, sends: newLegs(sends), receives: newLegs(receives)}
}

func newLegs(messages []message) []mpiLeg {
	legs := make([]mpiLeg, len(messages))
	for i, m := range messages {
		if block := offheap.Holding(m.Data); block != nil {
			legs[i] = mpiLeg{peer: m.Rank, wire: m.Data, block: block}
			continue
		}
		block := offheap.New(len(m.Data))
		legs[i] = mpiLeg{peer: m.Rank, wire: block.Bytes(), block: block, heap: m.Data}
	}
	return legs
}

func (c *mpiConnection) start() {
	r := c.rank
	r.inFlight = append(r.inFlight, c)
	for _, leg := range c.receives {
		r.post(&c.requests, r.irecv, leg.wire, leg.peer, c.tag)
	}
	for _, leg := range c.sends {
		copy(leg.wire, leg.heap)
		r.post(&c.requests, r.isend, leg.wire, leg.peer, c.tag)
	}
}

func (c *mpiConnection) wait() {
	r := c.rank
	r.wait(&c.requests)
	for _, leg := range c.receives {
		copy(leg.heap, leg.wire)
	}
	r.inFlight = slices.DeleteFunc(r.inFlight, func(other *mpiConnection) bool { return other == c })
}

// transfer moves one piece of every message in each round, which bounds the scratch block.
func (r *mpiRank) transfer(sends, receives []message) {
	for done := 0; ; done += r.pieceBytes() {
		piece := func(m message) []byte { return m.Data[min(done, len(m.Data)):min(done+r.pieceBytes(), len(m.Data))] }
		bytes := 0
		for _, m := range slices.Concat(sends, receives) {
			bytes += len(piece(m))
		}
		if bytes == 0 {
			break
		}
		staged := staging[byte](r, bytes)
		unused := staged
		for _, m := range receives {
			n := len(piece(m))
			r.post(&r.pending, r.irecv, unused[:n], m.Rank, transferTag)
			unused = unused[n:]
		}
		for _, m := range sends {
			n := copy(unused, piece(m))
			r.post(&r.pending, r.isend, unused[:n], m.Rank, transferTag)
			unused = unused[n:]
		}
		r.wait(&r.pending)
		for _, m := range receives {
			staged = staged[copy(piece(m), staged):]
		}
	}
	r.trimScratch()
}
