package dist

import (
	"runtime"
	"time"
	"unsafe"
)

// How an MPI job ends. A rank that leaves the body sends a notice to the next
// rank on a ring. A rank that waits for something which, by that notice, can no
// longer come, leaves too. So all ranks reach end, however long some of them
// compute first, and there they choose the one that reports.

// notice says that a rank has left the body.
type notice struct {
	state      int64 // the worst that the sender knows of
	reductions int64 // that it completed
}

const (
	running  = iota
	returned // without an error
	failed   // with an error, between communications
	broken   // in mid-communication: MPI cannot be finalised
	finished // the last notice: all ranks have left
)

// exchangePatience is the number of milliseconds for which a rank that knows of
// a failure waits on an exchange. Exchanges are not numbered as reductions
// are, so it cannot tell whether the failed rank had done its part.
const exchangePatience = 2000

type farewell struct {
	mine, heard, incoming notice
	hearing, telling      requests
	midway                bool // in an all-to-all that every rank has begun
	patienceSpent         int
}

func (r *mpiRank) listen() {
	r.post(&r.hearing, r.irecv, asBytes(unsafe.Slice(&r.incoming, 1)), (r.rank+r.size-1)%r.size, noticeTag)
}

func (r *mpiRank) hear() {
	if r.heard.state != finished && r.test(&r.hearing) {
		if r.heard = r.incoming; r.heard.state != finished {
			r.listen()
		}
	}
}

func (r *mpiRank) tell(state int64) {
	r.mine = notice{state, r.reductions}
	r.post(&r.telling, r.isend, asBytes([]notice{r.mine}), (r.rank+1)%r.size, noticeTag)
}

// hopeless reports whether the wait in progress depends on a rank that has left.
func (r *mpiRank) hopeless() bool {
	r.hear()
	switch {
	case r.heard.state == running:
		return false
	case r.reducing: // if one rank completed it, all do
		return r.heard.reductions <= r.reductions
	case r.heard.state == broken:
		return true
	case r.heard.state == failed && !r.midway:
		time.Sleep(time.Millisecond)
		r.patienceSpent++
		return r.patienceSpent > exchangePatience
	}
	return false
}

// end has the lowest rank with an error report it, and returns the job's exit status.
func (r *mpiRank) end(err error, onError func(error) int) int {
	state, claim := int64(returned), int64(0)
	if err != nil {
		state, claim = failed, int64(r.size-r.rank)
	}
	if r.mine.state == broken || r.midway || len(r.inFlight) > 0 {
		state = broken
	}
	state, claim = r.awaitAll(state, claim)

	reporter, status := (r.size-int(claim))%r.size, new(int64)
	if r.rank == reporter && state != returned {
		if err == nil {
			err = errLeftEarly
		}
		*status = int64(onError(err))
		if state == broken {
			time.Sleep(200 * time.Millisecond) // for the launcher to pass the report on
			r.call(r.abort, r.world, uintptr(*status))
		}
	}
	r.call(r.bcast, address(status), 1, r.int64Type, uintptr(reporter), r.world)
	r.tell(finished)
	for !r.test(&r.telling) || r.heard.state != finished {
		r.hear()
		time.Sleep(100 * time.Microsecond)
	}
	r.call(r.finalize)
	runtime.KeepAlive(r)
	return int(*status)
}

// awaitAll passes bad news along the ring until all ranks have left, and
// returns the largest of their states and of their claims.
func (r *mpiRank) awaitAll(state, claim int64) (worst, strongest int64) {
	r.tell(state)
	values := []int64{state, claim}
	var all requests
	r.call(r.iallreduce, r.inPlace, addressOf(values), 2, r.int64Type, r.maxOp, r.world, r.newRequest(&all, asBytes(values)))
	for !r.test(&all) {
		if r.hear(); r.heard.state > r.mine.state && r.heard.state != finished {
			r.tell(r.heard.state)
		}
		time.Sleep(100 * time.Microsecond)
	}
	return values[0], values[1]
}
