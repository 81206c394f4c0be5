package dist

import "sync/atomic"

type linkKey struct{ connection, from, to int }

// link carries one leg of an exchange between goroutine ranks. With two slots
// the sender may run one round ahead of the receiver.
type link struct {
	slots          [2][]byte
	sent, received atomic.Uint64
}

// link returns the link that both of its ends ask for, once each.
func (w *world) link(key linkKey, bytes int, repeated bool) *link {
	w.linksLock.Lock()
	defer w.linksLock.Unlock()
	l, found := w.links[key]
	if !found {
		l = new(link)
		l.slots[1] = make([]byte, bytes) // for the first round
		if repeated {
			l.slots[0] = make([]byte, bytes)
		}
		w.links[key] = l
		return l
	}
	delete(w.links, key)
	if len(l.slots[1]) != bytes {
		panic("dist: the two ends of a message differ in length")
	}
	return l
}

type leg struct {
	*link
	peer *localRank
	data []byte
}

type localConnection struct {
	rank            *localRank
	sends, receives []leg
	round           uint64
}

func (r *localRank) connect(sends, receives []message) connection {
	return r.newConnection(sends, receives, true)
}

func (r *localRank) transfer(sends, receives []message) {
	c := r.newConnection(sends, receives, false)
	c.start()
	c.wait()
}

func (r *localRank) newConnection(sends, receives []message, repeated bool) *localConnection {
	w, c := r.world, &localConnection{rank: r}
	r.connections++
	for _, m := range sends {
		l := w.link(linkKey{r.connections, r.rank, m.Rank}, len(m.Data), repeated)
		c.sends = append(c.sends, leg{l, w.ranks[m.Rank], m.Data})
	}
	for _, m := range receives {
		l := w.link(linkKey{r.connections, m.Rank, r.rank}, len(m.Data), repeated)
		c.receives = append(c.receives, leg{l, w.ranks[m.Rank], m.Data})
	}
	return c
}

func (c *localConnection) start() {
	c.round++
	for _, s := range c.sends {
		if c.round > 2 {
			c.rank.await(&s.received, c.round-2, s.peer)
		}
		copy(s.slots[c.round%2], s.data)
		s.sent.Store(c.round)
		s.peer.wake()
	}
}

func (c *localConnection) wait() {
	for _, r := range c.receives {
		c.rank.await(&r.sent, c.round, r.peer)
		copy(r.data, r.slots[c.round%2])
		r.received.Store(c.round)
		r.peer.wake()
	}
}
