package dist

import "fmt"

// Message is one leg of a communication: a neighbour, and the buffer that is sent
// to it or filled by it.
type Message[T any] struct {
	Rank int
	Data []T
}

type message = Message[byte]

type connection interface {
	start()
	wait()
}

// Exchange is a repeatable nonblocking exchange of fixed buffers between
// neighbours. Using it allocates nothing.
type Exchange struct {
	comm       *Comm
	connection connection
	sends      []message
}

// NewExchange prepares an exchange. Each send needs a receive of the same length
// on the rank that it names, and a rank may appear once in each list.
// T must hold no pointers. Collective.
func NewExchange[T any](c *Comm, sends, receives []Message[T]) *Exchange {
	e := &Exchange{comm: c, sends: asMessages(sends)}
	e.connection = c.transport.connect(e.sends, asMessages(receives))
	return e
}

// Start begins the exchange. No buffer may be touched until Wait returns.
// Collective among neighbours.
func (e *Exchange) Start() {
	e.comm.profile.countExchange(e.sends)
	e.connection.start()
}

// Wait returns when the receive buffers are full and the send buffers are free.
func (e *Exchange) Wait() { e.connection.wait() }

// Transfer is an [Exchange] that happens once. Collective, but only neighbours communicate.
func Transfer[T any](c *Comm, sends, receives []Message[T]) {
	toOthers, toSelf := splitOwn(c, sends)
	fromOthers, fromSelf := splitOwn(c, receives)
	copy(fromSelf, toSelf)
	c.profile.countExchange(toOthers)
	c.transport.transfer(toOthers, fromOthers)
}

// splitOwn separates the data that stays on this rank, and drops empty messages.
func splitOwn[T any](c *Comm, messages []Message[T]) (others []message, own []T) {
	for _, m := range messages {
		switch {
		case m.Rank < 0 || m.Rank >= c.size:
			panic(fmt.Sprintf("dist: a message for rank %d of %d", m.Rank, c.size))
		case m.Rank == c.rank:
			own = m.Data
		case len(asBytes(m.Data)) > 0:
			others = append(others, message{m.Rank, asBytes(m.Data)})
		}
	}
	return others, own
}

func asMessages[T any](typed []Message[T]) []message {
	raw := make([]message, len(typed))
	for i, m := range typed {
		raw[i] = message{m.Rank, asBytes(m.Data)}
	}
	return raw
}
