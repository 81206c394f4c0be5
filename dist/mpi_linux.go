package dist

import (
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

// mpiRank is the MPI transport. A rank never blocks inside MPI, so it can always
// hear that another has left. Every buffer that it gives MPI is [offheap].
type mpiRank struct {
	*library
	rank, size     int
	spins          int // polls before a waiting rank starts to yield its core
	largestMessage int // in bytes: MPI counts in 32 bits, so longer data goes in pieces
	fixedOrder     bool
	severalHosts   bool
	timeout        time.Duration

	meetings    int64 // completed so far: operations that no rank completes before all have begun
	meeting     bool
	deliveries  int
	connections int
	pending     requests         // of the collective in progress
	scratch     *offheap.Block   // its buffers
	inFlight    []*mpiConnection // reachable, so that their buffers stay
	flag        int32
	farewell
}

const (
	noticeTag = iota
	reduceTag
	transferTag
	evenDeliveryTag
	oddDeliveryTag
	firstExchangeTag
	exchangeTags = 32767 - firstExchangeTag // the fewest that MPI promises
)

const (
	// stagedBytes is the size of the pieces in which collectives copy data through the scratch block.
	stagedBytes = 1 << 20
	// keptScratchBytes is the largest scratch block that outlasts its collective.
	keptScratchBytes = 2 * stagedBytes
	// pollsPerCheck is how often a waiting rank polls between two looks for bad news.
	pollsPerCheck = 16
)

func (r *mpiRank) name() string { return "mpi" }

func (r *mpiRank) oversubscribed() bool { return r.spins == 0 }

func (r *mpiRank) pieceBytes() int { return min(stagedBytes, r.largestMessage) }

// staging returns n values of the scratch block, whose earlier contents are lost.
func staging[T any](r *mpiRank, n int) []T {
	if bytes := n * sizeOf[T](); bytes > len(r.scratch.Bytes()) {
		r.scratch.Free()
		r.scratch = offheap.New(bytes)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(r.scratch.Bytes()))), n)
}

func (r *mpiRank) trimScratch() {
	if len(r.scratch.Bytes()) > keptScratchBytes {
		r.scratch.Free()
		r.scratch = offheap.New(0)
	}
}

// requests holds the handles of nonblocking operations: packed, if the library's are shorter.
type requests []uint64

// post starts a send or a receive.
func (r *mpiRank) post(set *requests, operation uintptr, data []byte, peer, tag int) {
	for piece := range slices.Chunk(data, r.largestMessage) {
		r.call(operation, addressOf(piece), uintptr(len(piece)), r.byteType,
			uintptr(peer), uintptr(tag), r.world, r.newRequest(set))
	}
}

// newRequest returns the address at which MPI is to put the request's handle.
func (r *mpiRank) newRequest(set *requests) uintptr {
	*set = append(*set, 0)
	return addressOf(*set) + uintptr(len(*set)-1)*r.requestSize
}

// test reports whether all the requests are complete, and then empties the set.
func (r *mpiRank) test(set *requests) bool {
	if len(*set) == 0 {
		return true
	}
	r.call(r.testall, uintptr(len(*set)), addressOf(*set), address(&r.flag), r.statusIgnore)
	if r.flag == 0 {
		return false
	}
	*set = (*set)[:0]
	return true
}

// wait completes the requests, or unwinds the rank if they never can be.
func (r *mpiRank) wait(set *requests) {
	var w waiting
	for !r.test(set) {
		r.idle(&w)
	}
}

// idle passes the time between two polls, and unwinds the rank if it waits in vain.
func (r *mpiRank) idle(w *waiting) {
	w.polls++
	if w.polls <= r.spins {
		return
	}
	if w.polls%pollsPerCheck == 0 {
		r.checkTimeout(w)
		if r.hopeless() {
			r.mine.state = broken
			panic(abandoned{})
		}
	}
	_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // cannot fail
}

func (r *mpiRank) beginMeeting() { r.meeting = true }

func (r *mpiRank) endMeeting() {
	r.meeting = false
	r.meetings++
}

// broadcast comes straight after a meeting, so all ranks are known to take part.
func (r *mpiRank) broadcast(root int, data []byte) {
	r.midway = true
	for piece := range slices.Chunk(data, r.pieceBytes()) {
		staged := staging[byte](r, len(piece))
		if r.rank == root {
			copy(staged, piece)
		}
		r.call(r.ibcast, addressOf(staged), uintptr(len(staged)), r.byteType, uintptr(root), r.world, r.newRequest(&r.pending))
		r.wait(&r.pending)
		if r.rank != root {
			copy(piece, staged)
		}
	}
	r.midway = false
}
