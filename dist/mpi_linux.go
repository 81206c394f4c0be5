package dist

import (
	"runtime"
	"slices"

	"golang.org/x/sys/unix"
)

// mpiRank is the MPI transport. A rank never blocks inside MPI unless all ranks
// are known to be in the same call, so it can always hear that another has left.
type mpiRank struct {
	*library
	rank, size     int
	spins          int // polls before a waiting rank starts to yield its core
	largestMessage int // in bytes: MPI counts in 32 bits, so longer data goes in pieces

	reductions  int64 // completed so far; every collective starts with one
	reducing    bool
	connections int
	transfer    requests    // of the collective in progress
	inFlight    []*requests // reachable, so that the collector leaves their buffers alone
	floats      []float64   // the partner's values in a reduction
	ints        []int64
	complete    int32
	farewell
}

const (
	noticeTag = iota
	reduceTag
	alltoallTag
	firstExchangeTag
	exchangeTags = 32767 - firstExchangeTag // the fewest that MPI promises
)

// requests is a set of nonblocking operations, with the buffers that they use.
type requests struct {
	handles []uint64 // packed, if the library's are shorter
	buffers [][]byte
}

// post starts a send or a receive.
func (r *mpiRank) post(set *requests, operation uintptr, data []byte, peer, tag int) {
	for piece := range slices.Chunk(data, r.largestMessage) {
		r.call(operation, addressOf(piece), uintptr(len(piece)), r.byteType,
			uintptr(peer), uintptr(tag), r.world, r.newRequest(set, piece))
	}
}

// newRequest returns the address at which MPI is to put the request's handle.
func (r *mpiRank) newRequest(set *requests, buffer []byte) uintptr {
	set.handles, set.buffers = append(set.handles, 0), append(set.buffers, buffer)
	return addressOf(set.handles) + uintptr(len(set.handles)-1)*r.requestSize
}

// test reports whether all the requests are complete, and then empties the set.
func (r *mpiRank) test(set *requests) bool {
	if len(set.handles) == 0 {
		return true
	}
	r.call(r.testall, uintptr(len(set.handles)), addressOf(set.handles), address(&r.complete), r.statusesIgnore)
	if r.complete == 0 {
		return false
	}
	clear(set.buffers)
	set.handles, set.buffers = set.handles[:0], set.buffers[:0]
	return true
}

// wait completes the requests, or unwinds the rank if they never can be.
func (r *mpiRank) wait(set *requests) {
	for polls := 1; !r.test(set); polls++ {
		if polls <= r.spins {
			continue
		}
		if polls%16 == 0 && r.hopeless() {
			r.mine.state = broken
			panic(abandoned{})
		}
		_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // cannot fail
	}
}

func (r *mpiRank) name() string { return "mpi" }

func (r *mpiRank) oversubscribed() bool { return r.spins == 0 }

// swap sends to a peer and receives from it; either slice may be empty.
func (r *mpiRank) swap(peer int, send, receive []byte) {
	r.post(&r.transfer, r.irecv, receive, peer, reduceTag)
	r.post(&r.transfer, r.isend, send, peer, reduceTag)
	r.wait(&r.transfer)
}

// allreduce is recursive doubling. Unlike MPI_Allreduce it can be interrupted,
// keeps a NaN, and gives the same bits with every library.
func allreduce[T number](r *mpiRank, op Op, values []T, scratch *[]T) {
	if len(values) == 0 {
		return
	}
	*scratch = slices.Grow((*scratch)[:0], len(values))
	r.reducing = true
	climb(r, op, values, (*scratch)[:len(values)])
	r.reducing = false
	r.reductions++
}

func climb[T number](r *mpiRank, op Op, values, theirs []T) {
	t := newTree(r.size)
	leaf := t.leaf(r.rank)
	if first := t.rank(leaf); first != r.rank {
		r.swap(first, asBytes(values), nil)
		r.swap(first, nil, asBytes(values))
		return
	}
	if leaf < t.extra {
		r.swap(r.rank+1, nil, asBytes(theirs))
		combine(op, values, values, theirs)
	}
	for bit := 1; bit < t.leaves; bit *= 2 {
		r.swap(t.rank(leaf^bit), asBytes(values), asBytes(theirs))
		if leaf&bit == 0 {
			combine(op, values, values, theirs)
		} else {
			combine(op, values, theirs, values)
		}
	}
	if leaf < t.extra {
		r.swap(r.rank+1, asBytes(values), nil)
	}
}

func (r *mpiRank) reduceFloats(op Op, values []float64) { allreduce(r, op, values, &r.floats) }

func (r *mpiRank) reduceInts(op Op, values []int64) { allreduce(r, op, values, &r.ints) }

// meet returns once all ranks have called it, which makes a blocking call safe.
func (r *mpiRank) meet() { r.reduceInts(Sum, make([]int64, 1)) }

func (r *mpiRank) broadcast(root int, data []byte) {
	r.meet()
	for piece := range slices.Chunk(data, r.largestMessage) {
		r.call(r.bcast, addressOf(piece), uintptr(len(piece)), r.byteType, uintptr(root), r.world)
	}
	runtime.KeepAlive(data)
}

func (r *mpiRank) alltoall(send [][]byte, space func(from, bytes int) []byte) {
	sent, expected := make([]int64, r.size), make([]int64, r.size)
	for to, data := range send {
		sent[to] = int64(len(data))
	}
	r.meet()
	r.call(r.library.alltoall, addressOf(sent), 1, r.int64Type, addressOf(expected), 1, r.int64Type, r.world)
	runtime.KeepAlive(sent)
	r.midway = true
	for from, bytes := range expected {
		if bytes > 0 {
			r.post(&r.transfer, r.irecv, space(from, int(bytes)), from, alltoallTag)
		}
	}
	for i := range send {
		to := (r.rank + i) % r.size // not all to the same rank at once
		r.post(&r.transfer, r.isend, send[to], to, alltoallTag)
	}
	r.wait(&r.transfer)
	r.midway = false
}

type mpiConnection struct {
	rank            *mpiRank
	tag             int
	sends, receives []message
	requests        requests
}

func (r *mpiRank) connect(sends, receives []message) connection {
	r.connections++
	return &mpiConnection{rank: r, tag: firstExchangeTag + r.connections%exchangeTags, sends: sends, receives: receives}
}

func (c *mpiConnection) start() {
	r := c.rank
	r.inFlight = append(r.inFlight, &c.requests)
	for _, m := range c.receives {
		r.post(&c.requests, r.irecv, m.Data, m.Rank, c.tag)
	}
	for _, m := range c.sends {
		r.post(&c.requests, r.isend, m.Data, m.Rank, c.tag)
	}
}

func (c *mpiConnection) wait() {
	r := c.rank
	r.wait(&c.requests)
	r.inFlight = slices.DeleteFunc(r.inFlight, func(set *requests) bool { return set == &c.requests })
}
