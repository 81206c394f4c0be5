package dist

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/transport/byrank"
)

// Deliver sends messages to ranks that need not expect them, and returns those
// sent here, in new slices and by ascending sender. A rank may appear once, and
// empty messages are dropped. Beside its own messages a rank pays for one
// barrier, whatever the number of ranks. T must hold no pointers. Collective.
func Deliver[T any](c *Comm, sends []Message[T]) []Message[T] {
	received := deliver(c, sends)
	for i, m := range received {
		if m.Rank == c.rank {
			received[i].Data = slices.Clone(m.Data)
		}
	}
	return received
}

// deliver is [Deliver] without a copy of what a rank sends to itself.
func deliver[T any](c *Comm, sends []Message[T]) []Message[T] {
	others, own := splitOwn(c, sends)
	for _, m := range others {
		c.profile.countMessage(len(m.Data))
	}
	c.profile.current.Alltoalls++
	var received []Message[T]
	if len(own) > 0 {
		received = append(received, Message[T]{c.rank, own})
	}
	if c.size > 1 {
		c.transport.deliver(others, func(from, bytes int) []byte {
			data := make([]T, bytes/sizeOf[T]())
			received = append(received, Message[T]{from, data})
			return asBytes(data)
		})
	}
	slices.SortFunc(received, func(a, b Message[T]) int { return a.Rank - b.Rank })
	return received
}

// Alltoall sends send[r] to rank r and returns what each rank sent here, in
// new slices. Lengths are free. It is [Deliver] with an entry for every rank.
// T must hold no pointers. Collective.
func Alltoall[T any](c *Comm, send [][]T) [][]T {
	var sends []Message[T]
	for r := range c.size {
		if len(send[r]) > 0 {
			sends = append(sends, Message[T]{r, send[r]})
		}
	}
	return bySender(c, Deliver(c, sends))
}

func bySender[T any](c *Comm, received []Message[T]) [][]T {
	all := make([][]T, c.size)
	for _, m := range received {
		all[m.Rank] = m.Data
	}
	return all
}

// Gather returns every rank's data on the root, and nil elsewhere.
// T must hold no pointers. Collective.
func Gather[T any](c *Comm, root int, data []T) [][]T {
	received := Deliver(c, []Message[T]{{root, data}})
	if c.rank != root {
		return nil
	}
	return bySender(c, received)
}

// Allgather returns every rank's data, joined in rank order, on every rank.
// T must hold no pointers. Collective.
func Allgather[T any](c *Comm, data []T) []T {
	return Broadcast(c, 0, slices.Concat(Gather(c, 0, data)...))
}

// Ask sends each question to the rank that to names for it. There, answer gets
// all the questions of all ranks at once and returns one answer for each. Ask
// returns the answers in the order of this rank's questions. Q and A must hold
// no pointers. Collective; answer is called once on every rank, and may itself
// be collective.
func Ask[Q, A any](c *Comm, questions []Q, to func(Q) int, answer func([]Q) []A) []A {
	order, targets := byrank.Sort(len(questions), func(i int) int { return to(questions[i]) })
	sorted := make([]Q, len(questions))
	for k, i := range order {
		sorted[k] = questions[i]
	}
	asked, askers := byrank.Join(deliver(c, byrank.Split[Message[Q]](targets, sorted, 1)))
	given, replies := answer(asked), make([]A, len(questions))
	Transfer(c, byrank.Split[Message[A]](askers, given, 1), byrank.Split[Message[A]](targets, replies, 1))
	answers := make([]A, len(questions))
	for k, i := range order {
		answers[i] = replies[k]
	}
	return answers
}
