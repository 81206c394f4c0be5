// Package dist is the communicator of LNKS. One SPMD program runs on either of
// two transports: the site's MPI library, loaded at run time, when a launcher
// started the process, and goroutines otherwise.
//
// A call documented as collective must be made by every rank, in the same order.
package dist

import (
	"errors"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/input"
)

// Op is a reduction operation.
type Op int

// The reduction operations.
const (
	Sum Op = iota
	Max
	Min
)

// transport moves bytes between ranks. Its methods do not return on failure:
// they end the job.
type transport interface {
	name() string
	oversubscribed() bool
	reduceFloats(op Op, values []float64)
	reduceInts(op Op, values []int64)
	prefixSum(value int64) (before, total int64)
	broadcast(root int, data []byte)
	// deliver sends messages that are not empty to other ranks, and receives
	// each of theirs into the buffer that space returns.
	deliver(sends []message, space func(from, bytes int) []byte)
	// transfer moves messages that both ends know of, once.
	transfer(sends, receives []message)
	connect(sends, receives []message) connection
}

// Comm is one rank's end of a communicator. It belongs to one goroutine.
type Comm struct {
	rank, size int
	transport  transport
	profile    profile
	oneFloat   [1]float64
	oneInt     [1]int64
}

func newComm(rank, size int, t transport) *Comm {
	c := &Comm{rank: rank, size: size, transport: t}
	c.ResetProfile()
	return c
}

// Rank returns this rank's number, from 0.
func (c *Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.size }

// Transport returns "mpi" or "local".
func (c *Comm) Transport() string { return c.transport.name() }

// Oversubscribed reports whether some ranks have to share a core, in which case
// times say nothing of how the program scales. Collective.
func (c *Comm) Oversubscribed() bool { return c.Any(c.transport.oversubscribed()) }

// Allreduce combines values over all ranks, in place. Every rank gets the same
// bits. The rounding of a sum depends on the number of ranks and, unless
// [Config.FixedOrder] is set, on the MPI library. Collective.
func (c *Comm) Allreduce(op Op, values []float64) {
	c.profile.current.Reductions++
	if c.size > 1 {
		c.transport.reduceFloats(op, values)
	}
}

// AllreduceInts is [Comm.Allreduce] for integers. Collective.
func (c *Comm) AllreduceInts(op Op, values []int64) {
	c.profile.current.Reductions++
	if c.size > 1 {
		c.transport.reduceInts(op, values)
	}
}

// Reduce combines one value over all ranks. Collective.
func (c *Comm) Reduce(op Op, value float64) float64 {
	c.oneFloat[0] = value
	c.Allreduce(op, c.oneFloat[:])
	return c.oneFloat[0]
}

// ReduceInt combines one integer over all ranks. Collective.
func (c *Comm) ReduceInt(op Op, value int64) int64 {
	c.oneInt[0] = value
	c.AllreduceInts(op, c.oneInt[:])
	return c.oneInt[0]
}

// PrefixSum returns the sum of value over the lower ranks, and over all. Collective.
func (c *Comm) PrefixSum(value int64) (before, total int64) {
	c.profile.current.Reductions++
	if c.size == 1 {
		return 0, value
	}
	return c.transport.prefixSum(value)
}

// Any reports whether the condition holds on some rank. Collective.
func (c *Comm) Any(condition bool) bool {
	var flag int64
	if condition {
		flag = 1
	}
	return c.ReduceInt(Max, flag) == 1
}

// Barrier returns once every rank has called it. Collective.
func (c *Comm) Barrier() { c.ReduceInt(Sum, 0) }

// Agree returns nil if err is nil on every rank. Otherwise every rank gets the
// error of the lowest rank that has one, so that all can stop together. Collective.
func (c *Comm) Agree(err error) error {
	first := c.size
	if err != nil {
		first = c.rank
	}
	if first = int(c.ReduceInt(Min, int64(first))); first == c.size {
		return nil
	}
	var encoded []byte
	if c.rank == first {
		encoded = encodeError(err)
	}
	if encoded = Broadcast(c, first, encoded); c.rank == first {
		return err
	}
	return decodeError(encoded)
}

// An encoded error is one byte that tells bad input from failure, and the message.
const badInputMark, failureMark = 'i', 'f'

func encodeError(err error) []byte {
	if input.IsBad(err) {
		return append([]byte{badInputMark}, err.Error()...)
	}
	return append([]byte{failureMark}, err.Error()...)
}

func decodeError(encoded []byte) error {
	if encoded[0] == badInputMark {
		return input.Errorf("%s", encoded[1:])
	}
	return errors.New(string(encoded[1:]))
}

// Broadcast returns the root's data on every rank; the others' is ignored.
// T must hold no pointers. Collective.
func Broadcast[T any](c *Comm, root int, data []T) []T {
	if c.size == 1 {
		return data
	}
	length := []int64{0}
	if c.rank == root {
		length[0] = int64(len(data))
	}
	c.transport.reduceInts(Sum, length)
	if c.rank != root {
		data = make([]T, length[0])
	} else {
		c.profile.countMessage(len(asBytes(data)))
	}
	c.transport.broadcast(root, asBytes(data))
	return data
}

func sizeOf[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

func asBytes[T any](data []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), len(data)*sizeOf[T]())
}

func bytesOf[T any](value *T) []byte { return asBytes(unsafe.Slice(value, 1)) }
