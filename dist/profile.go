package dist

import "time"

// Counts is the work of one rank in one phase, without the phases nested in it.
type Counts struct {
	Phase      string  `json:"phase"`
	Seconds    float64 `json:"seconds"`
	Flops      int64   `json:"flops"`
	Messages   int64   `json:"messages"` // sent to other ranks
	Bytes      int64   `json:"bytes"`    // in those messages
	Exchanges  int64   `json:"exchanges"`
	Reductions int64   `json:"reductions"`
	Alltoalls  int64   `json:"alltoalls"`
}

type profile struct {
	phases  []*Counts
	current *Counts
	since   time.Time
}

func (p *profile) countMessage(bytes int) {
	p.current.Messages++
	p.current.Bytes += int64(bytes)
}

func (p *profile) countExchange(sends []message) {
	for _, m := range sends {
		p.countMessage(len(m.Data))
	}
	if len(sends) > 0 {
		p.current.Exchanges++
	}
}

func (p *profile) switchTo(next *Counts) {
	now := time.Now()
	p.current.Seconds += now.Sub(p.since).Seconds()
	p.current, p.since = next, now
}

func (p *profile) phase(name string) *Counts {
	for _, counts := range p.phases {
		if counts.Phase == name {
			return counts
		}
	}
	p.phases = append(p.phases, &Counts{Phase: name})
	return p.phases[len(p.phases)-1]
}

// Phase is a phase in progress.
type Phase struct {
	profile *profile
	outer   *Counts
}

// Enter charges time and counts to the named phase until Leave:
//
//	defer c.Enter("smoother").Leave()
//
// Outside any phase they go to "other".
func (c *Comm) Enter(name string) Phase {
	entered := Phase{&c.profile, c.profile.current}
	c.profile.switchTo(c.profile.phase(name))
	return entered
}

// Leave returns to the enclosing phase.
func (p Phase) Leave() { p.profile.switchTo(p.outer) }

// AddFlops charges floating-point operations to the current phase.
func (c *Comm) AddFlops(n int) { c.profile.current.Flops += int64(n) }

// Profile returns this rank's counts, in the order that phases were first entered.
func (c *Comm) Profile() []Counts {
	c.profile.switchTo(c.profile.current)
	all := make([]Counts, len(c.profile.phases))
	for i, counts := range c.profile.phases {
		all[i] = *counts
	}
	return all
}

// ResetProfile forgets all counts. Call it outside any phase.
func (c *Comm) ResetProfile() {
	c.profile = profile{since: time.Now()}
	c.profile.current = c.profile.phase("other")
}
