package dist

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// Local runs body on the given number of goroutine ranks and returns the first
// error. An error or a panic on one rank ends the others at their next
// communication.
func Local(ranks int, body func(*Comm) error) error {
	if ranks < 1 {
		return fmt.Errorf("dist: %d ranks: at least one is needed", ranks)
	}
	w := newWorld(ranks)
	var running sync.WaitGroup
	for _, r := range w.ranks {
		running.Go(func() { r.run(body) })
	}
	running.Wait()
	if err := w.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Self returns a communicator of one rank, for serial use of the library.
func Self() *Comm { return newComm(0, 1, newWorld(1).ranks[0]) }

// world is the memory that goroutine ranks share.
type world struct {
	ranks    []*localRank
	spins    int // polls before a waiting rank sleeps
	arrived  atomic.Int32
	meetings atomic.Uint64
	left     atomic.Int32
	failure  atomic.Pointer[error]

	linksLock sync.Mutex
	links     map[linkKey]*link
}

type localRank struct {
	world       *world
	rank        int
	wakeUp      chan struct{}
	done        atomic.Bool
	connections int

	// What the rank brings to the current meeting.
	floats        []float64
	ints          []int64
	bytes         []byte
	before, total int64
	outbox, inbox []message
}

var errLeftEarly = errors.New("dist: a rank returned while others still communicate with it")

func newWorld(size int) *world {
	w := &world{links: map[linkKey]*link{}}
	if size <= min(runtime.GOMAXPROCS(0), runtime.NumCPU()) {
		// Waking a sleeping thread takes longer than most waits last.
		w.spins = 200_000
	}
	for r := range size {
		w.ranks = append(w.ranks, &localRank{world: w, rank: r, wakeUp: make(chan struct{}, 1)})
	}
	return w
}

func (r *localRank) run(body func(*Comm) error) {
	w := r.world
	guard(newComm(r.rank, len(w.ranks), r), body, func(err error) {
		if err != nil {
			w.failure.CompareAndSwap(nil, &err)
		}
		r.done.Store(true)
		w.left.Add(1)
		w.wakeAll()
	})
}

func (w *world) wakeAll() {
	for _, r := range w.ranks {
		r.wake()
	}
}

func (r *localRank) wake() {
	select {
	case r.wakeUp <- struct{}{}:
	default:
	}
}

// await blocks until counter reaches target. It is advanced by peer, or, if
// peer is nil, by all ranks together.
func (r *localRank) await(counter *atomic.Uint64, target uint64, peer *localRank) {
	w := r.world
	for range w.spins {
		if counter.Load() >= target {
			return
		}
	}
	for {
		hopeless := w.left.Load() > 0 && (peer == nil || peer.done.Load())
		if counter.Load() >= target {
			return
		}
		if hopeless {
			w.failure.CompareAndSwap(nil, &errLeftEarly)
		}
		if w.failure.Load() != nil {
			panic(abandoned{})
		}
		<-r.wakeUp
	}
}

// meet blocks until all ranks have called it. The last to arrive first runs work.
func (r *localRank) meet(work func([]*localRank)) {
	w := r.world
	next := w.meetings.Load() + 1
	if int(w.arrived.Add(1)) < len(w.ranks) {
		r.await(&w.meetings, next, nil)
		return
	}
	work(w.ranks)
	w.arrived.Store(0)
	w.meetings.Store(next)
	w.wakeAll()
}

func (r *localRank) name() string { return "local" }

func (r *localRank) oversubscribed() bool { return r.world.spins == 0 }

// reduce combines along the [tree], so that the result does not depend on timing.
func reduce[T number](op Op, ranks []*localRank, values func(*localRank) []T) {
	into := func(left, right int) {
		combine(op, values(ranks[left]), values(ranks[left]), values(ranks[right]))
	}
	t := newTree(len(ranks))
	for leaf := range t.extra {
		into(t.rank(leaf), t.rank(leaf)+1)
	}
	for bit := 1; bit < t.leaves; bit *= 2 {
		for leaf := 0; leaf < t.leaves; leaf += 2 * bit {
			into(t.rank(leaf), t.rank(leaf+bit))
		}
	}
	for _, r := range ranks[1:] {
		copy(values(r), values(ranks[0]))
	}
}

func (r *localRank) reduceFloats(op Op, values []float64) {
	r.floats = values
	r.meet(func(ranks []*localRank) {
		reduce(op, ranks, func(r *localRank) []float64 { return r.floats })
	})
	r.floats = nil
}

func (r *localRank) reduceInts(op Op, values []int64) {
	r.ints = values
	r.meet(func(ranks []*localRank) {
		reduce(op, ranks, func(r *localRank) []int64 { return r.ints })
	})
	r.ints = nil
}

func (r *localRank) broadcast(root int, data []byte) {
	r.bytes = data
	r.meet(func(ranks []*localRank) {
		for _, other := range ranks {
			if other.rank != root {
				copy(other.bytes, ranks[root].bytes)
			}
		}
	})
	r.bytes = nil
}

func (r *localRank) prefixSum(value int64) (before, total int64) {
	r.total = value
	r.meet(func(ranks []*localRank) {
		var sum int64
		for _, other := range ranks {
			other.before = sum
			sum += other.total
		}
		for _, other := range ranks {
			other.total = sum
		}
	})
	return r.before, r.total
}

func (r *localRank) deliver(sends []message, space func(from, bytes int) []byte) {
	r.outbox = sends
	r.meet(func(ranks []*localRank) {
		for _, sender := range ranks {
			for _, m := range sender.outbox {
				ranks[m.Rank].inbox = append(ranks[m.Rank].inbox, message{sender.rank, m.Data})
			}
		}
	})
	for _, m := range r.inbox {
		copy(space(m.Rank, len(m.Data)), m.Data)
	}
	r.outbox, r.inbox = nil, nil
	r.meet(func([]*localRank) {}) // the senders may now change their data
}
