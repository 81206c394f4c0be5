package dist

import "encoding/binary"

// A delivery is the nonblocking consensus of Hoefler, Siebert and Lumsdaine. A rank
// announces each message by a synchronous send, and joins a nonblocking barrier
// once all have been received. When the barrier completes, no announcement is under way.

// An announcement is the sender's rank, the message's length, and the message if it is short.
const (
	headerBytes = 2 * numberBytes
	shortBytes  = 4096
)

func (r *mpiRank) isShort(bytes int) bool {
	return bytes <= min(shortBytes, r.largestMessage-headerBytes)
}

func (r *mpiRank) deliver(sends []message, space func(from, bytes int) []byte) {
	// No rank can be two deliveries ahead of another, so two tags keep them apart.
	r.deliveries++
	tag := evenDeliveryTag + r.deliveries%2
	r.beginMeeting()
	inbox, longSends := r.announce(sends, tag)
	var longReceives []message
	var w waiting
	for inBarrier := false; ; {
		if r.receiveAnnouncement(inbox, tag) {
			from, bytes := int(binary.NativeEndian.Uint64(inbox)), int(binary.NativeEndian.Uint64(inbox[numberBytes:]))
			if r.isShort(bytes) {
				copy(space(from, bytes), inbox[headerBytes:])
			} else {
				longReceives = append(longReceives, message{from, space(from, bytes)})
			}
			continue
		}
		if !r.test(&r.pending) {
			r.idle(&w)
			continue
		}
		if inBarrier {
			break
		}
		r.call(r.ibarrier, r.world, r.newRequest(&r.pending))
		inBarrier = true
	}
	r.endMeeting()
	r.midway = true
	r.transfer(longSends, longReceives)
	r.midway = false
}

// announce returns room for an incoming announcement, and the messages that are still to be sent.
func (r *mpiRank) announce(sends []message, tag int) (inbox []byte, long []message) {
	bytes := headerBytes + shortBytes
	for _, m := range sends {
		bytes += headerBytes + min(len(m.Data), shortBytes)
	}
	unused := staging[byte](r, bytes)
	inbox, unused = unused[:min(headerBytes+shortBytes, r.largestMessage)], unused[headerBytes+shortBytes:]
	for _, m := range sends {
		binary.NativeEndian.PutUint64(unused, uint64(r.rank))
		binary.NativeEndian.PutUint64(unused[numberBytes:], uint64(len(m.Data)))
		n := headerBytes
		if r.isShort(len(m.Data)) {
			n += copy(unused[headerBytes:], m.Data)
		} else {
			long = append(long, m)
		}
		r.post(&r.pending, r.issend, unused[:n], m.Rank, tag)
		unused = unused[n:]
	}
	return inbox, long
}

// receiveAnnouncement reports whether one had arrived.
func (r *mpiRank) receiveAnnouncement(inbox []byte, tag int) bool {
	r.call(r.iprobe, uintptr(r.anySource), uintptr(tag), r.world, address(&r.flag), r.statusIgnore)
	if r.flag == 0 {
		return false
	}
	var receiving requests
	r.post(&receiving, r.irecv, inbox, r.anySource, tag)
	r.wait(&receiving)
	return true
}
