package dist

import (
	"fmt"
	"math/bits"
	"os"
	"time"

	"github.com/lnks-solver/lnks/internal/transport/offheap"
)

// How an MPI job ends. A rank that leaves the body sends a notice to the next
// rank on a ring. A rank that waits for something which, by that notice, can no
// longer come, leaves too. So all ranks reach end, however long some of them
// compute first, and there they choose the one that reports.

// notice says that a rank has left the body.
type notice struct {
	state    int64 // the worst that the sender knows of
	meetings int64 // that it completed
}

const (
	running  = iota
	returned // without an error
	failed   // with an error, between communications
	broken   // in mid-communication: MPI cannot be finalised
	finished // the last notice: all ranks have left
)

const (
	// exchangePatience is the number of milliseconds for which a rank that knows of
	// a failure waits on an exchange. Exchanges are not numbered as meetings
	// are, so it cannot tell whether the failed rank had done its part.
	exchangePatience = 2000
	// endingPoll is the time between the polls of a rank that has left.
	endingPoll = 100 * time.Microsecond
	// reportTime lets the launcher pass a report on before the job is aborted.
	reportTime = 200 * time.Millisecond
	// abortTime is how long MPI_Abort may take to end this process.
	abortTime = 5 * time.Second
	// quietTime separates the last poll of any rank from the first MPI_Finalize.
	// In MPICH on UCX's TCP transport a rank waits there until its peers have
	// acknowledged its closing, and then stops answering. A peer that
	// acknowledged from a poll, before its own MPI_Finalize, would wait for ever.
	quietTime = 200 * time.Millisecond
)

// lastWords is what MPI reads and writes as the job ends.
type lastWords struct {
	incoming  notice
	outgoing  [finished + 1]notice // by state, as each is told at most once
	mine, all [2]int64
}

type farewell struct {
	ending           uintptr // a communicator on which no abandoned collective is pending
	words            *lastWords
	wordsBlock       *offheap.Block
	mine, heard      notice
	hearing, telling requests
	midway           bool // in a collective that every rank has begun
	patienceSpent    int
	onError          func(error) int
}

func (r *mpiRank) prepareEnd() {
	handle := new(uintptr)
	r.call(r.commDup, r.world, address(handle))
	words, block := offheap.Make[lastWords](1)
	r.ending, r.words, r.wordsBlock = *handle, &words[0], block
	r.listen()
}

func (r *mpiRank) listen() {
	r.post(&r.hearing, r.irecv, bytesOf(&r.words.incoming), (r.rank+r.size-1)%r.size, noticeTag)
}

func (r *mpiRank) hear() {
	if r.heard.state == finished || !r.test(&r.hearing) {
		return
	}
	r.heard = r.words.incoming
	if r.heard.state != finished {
		r.listen()
	}
}

func (r *mpiRank) tell(state int64) {
	r.mine = notice{state, r.meetings}
	r.words.outgoing[state] = r.mine
	r.post(&r.telling, r.isend, bytesOf(&r.words.outgoing[state]), (r.rank+1)%r.size, noticeTag)
}

// hopeless reports whether the wait in progress depends on a rank that has left.
func (r *mpiRank) hopeless() bool {
	r.hear()
	switch {
	case r.heard.state == running:
		return false
	case r.meeting: // if one rank completed it, all do
		return r.heard.meetings <= r.meetings
	case r.heard.state == broken:
		return true
	case r.heard.state == failed && !r.midway:
		time.Sleep(time.Millisecond)
		r.patienceSpent++
		return r.patienceSpent > exchangePatience
	}
	return false
}

// end has the lowest rank with an error report it, and returns the job's exit
// status. After it only MPI_Finalize is left to do.
func (r *mpiRank) end(err error) int {
	state, claim := int64(returned), int64(0)
	if err != nil {
		state, claim = failed, int64(r.size-r.rank)
	}
	if r.mine.state == broken || r.meeting || r.midway || len(r.inFlight) > 0 {
		state = broken
	}
	r.tell(state)
	state, claim = r.awaitLargest(state, claim)

	var status, negated int64
	if reporter := (r.size - int(claim)) % r.size; r.rank == reporter && state != returned {
		if err == nil {
			err = errLeftEarly
		}
		status = int64(r.onError(err))
		if state == broken {
			r.abortJob(int(status))
		}
	}
	status, negated = r.awaitLargest(status, -status) // all but the reporter's are 0
	r.tell(finished)
	var w waiting
	for !r.test(&r.telling) || r.heard.state != finished {
		r.hear()
		r.checkTimeout(&w)
		time.Sleep(endingPoll)
	}
	if r.severalHosts && r.family != openMPI {
		time.Sleep(quietTime)
	}
	return int(status - negated)
}

// awaitLargest passes bad news along the ring until all ranks have called it,
// and returns the largest of their a and of their b.
func (r *mpiRank) awaitLargest(a, b int64) (largestA, largestB int64) {
	mine, all := r.words.mine[:], r.words.all[:]
	mine[0], mine[1] = a, b
	var reducing requests
	r.call(r.iallreduce, addressOf(mine), addressOf(all), 2, r.int64Type, r.ops[Max], r.ending, r.newRequest(&reducing))
	var w waiting
	for !r.test(&reducing) {
		r.hear()
		if r.heard.state > r.mine.state && r.heard.state != finished {
			r.tell(r.heard.state)
		}
		r.checkTimeout(&w)
		time.Sleep(endingPoll)
	}
	return all[0], all[1]
}

// abortJob does not return.
func (r *mpiRank) abortJob(status int) {
	time.Sleep(reportTime)
	time.AfterFunc(abortTime, func() { os.Exit(status) })
	r.call(r.abort, r.world, uintptr(status))
	os.Exit(status)
}

// waiting is the course of one wait.
type waiting struct {
	polls   int
	checked time.Time
	lasted  time.Duration
}

const (
	// longestPoll bounds what a wait counts between two checks, so that a job may be suspended.
	longestPoll = time.Second
	// timeoutStep is the further wait for each doubling of the rank, so that mostly one rank reports.
	timeoutStep = 2 * time.Second
)

// checkTimeout ends the job if the wait has lasted too long. A rank on a lost
// host sends no notice, and the others cannot agree on anything without it.
func (r *mpiRank) checkTimeout(w *waiting) {
	if r.timeout <= 0 {
		return
	}
	now := time.Now()
	if !w.checked.IsZero() {
		w.lasted += min(now.Sub(w.checked), longestPoll)
	}
	w.checked = now
	if w.lasted > r.timeout+timeoutStep*time.Duration(bits.Len(uint(r.rank))) {
		r.abortJob(r.onError(fmt.Errorf("rank %d has waited for other ranks longer than the MPI timeout of %v: "+
			"a host may be down or cut off; if ranks are only slow, raise the timeout", r.rank, r.timeout)))
	}
}
