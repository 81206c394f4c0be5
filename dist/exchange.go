package dist

// Message is one leg of an [Exchange]: a neighbour, and the buffer that is sent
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
	raw := func(typed []Message[T]) []message {
		out := make([]message, len(typed))
		for i, m := range typed {
			out[i] = message{m.Rank, asBytes(m.Data)}
		}
		return out
	}
	e := &Exchange{comm: c, sends: raw(sends)}
	e.connection = c.transport.connect(e.sends, raw(receives))
	return e
}

// Start begins the exchange. No buffer may be touched until Wait returns.
// Collective among neighbours.
func (e *Exchange) Start() {
	for _, m := range e.sends {
		e.comm.profile.countMessage(len(m.Data))
	}
	if len(e.sends) > 0 {
		e.comm.profile.current.Exchanges++
	}
	e.connection.start()
}

// Wait returns when the receive buffers are full and the send buffers are free.
func (e *Exchange) Wait() { e.connection.wait() }
