package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// The latency-bandwidth model. A phase takes as long as its busiest rank:
//
//	T = γ·flops + α·messages + bytes/B + α·⌈log₂p⌉·reductions + t_a·all-to-alls
//
// with each count the largest of any rank, and no overlap of the terms. γ is the
// phase's time per flop on one rank. Set-up mostly sorts and searches, which no
// flop counts: there γ is the whole run's, and the rest of the time goes with the
// states of a rank. An all-to-all is a barrier and Bruck's exchange of 8-byte
// lengths, t_a = ⌈log₂p⌉·(2α + 4p/B), beside its messages.

// load is the work of the busiest ranks in one phase.
type load struct {
	phase                                                    string
	flops, messages, bytes, exchanges, reductions, alltoalls float64
}

// workload is what the model needs to know of a run.
type workload struct {
	ranks, states        float64
	meanFlops, mostFlops float64 // of a rank, in all phases
	loads                []load
}

func (w workload) share() float64 { return w.states / w.ranks }

// load returns a phase's load, which is zero if the run did not enter it.
func (w workload) load(phase string) load {
	if i := slices.IndexFunc(w.loads, func(l load) bool { return l.phase == phase }); i >= 0 {
		return w.loads[i]
	}
	return load{phase: phase}
}

func (w workload) total() (sum load) {
	for _, l := range w.loads {
		sum.messages += l.messages
		sum.bytes += l.bytes
		sum.reductions += l.reductions
		sum.alltoalls += l.alltoalls
	}
	return sum
}

func (r result) workload() workload {
	w := workload{ranks: float64(r.Ranks), states: float64(r.States)}
	for _, rank := range r.Profile {
		flops := 0.0
		for _, c := range rank.Phases {
			i := slices.IndexFunc(w.loads, func(l load) bool { return l.phase == c.Phase })
			if i < 0 {
				i, w.loads = len(w.loads), append(w.loads, load{phase: c.Phase})
			}
			l := &w.loads[i]
			l.flops = max(l.flops, float64(c.Flops))
			l.messages = max(l.messages, float64(c.Messages))
			l.bytes = max(l.bytes, float64(c.Bytes))
			l.exchanges = max(l.exchanges, float64(c.Exchanges))
			l.reductions = max(l.reductions, float64(c.Reductions))
			l.alltoalls = max(l.alltoalls, float64(c.Alltoalls))
			flops += float64(c.Flops)
		}
		w.meanFlops, w.mostFlops = w.meanFlops+flops/w.ranks, max(w.mostFlops, flops)
	}
	return w
}

// model holds the speed of one core in each phase.
type model struct {
	perFlop, perState map[string]float64
	anyFlop           float64 // for set-up, and for a phase that one rank never enters
}

// calibrate takes the speeds from a run on one rank.
func calibrate(r result) model {
	m := model{map[string]float64{}, map[string]float64{}, r.Seconds / r.workload().meanFlops}
	for _, c := range r.Profile[0].Phases {
		flops := float64(c.Flops)
		if setUp := c.Alltoalls > 0 || flops == 0; setUp && c.Seconds >= m.anyFlop*flops {
			m.perState[c.Phase] = (c.Seconds - m.anyFlop*flops) / float64(r.States)
		} else {
			m.perFlop[c.Phase] = c.Seconds / flops
		}
	}
	return m
}

// cost is modelled time, in seconds.
type cost struct{ compute, latency, transfer, collectives float64 }

func (c cost) total() float64 { return c.compute + c.latency + c.transfer + c.collectives }

func (m model) phaseCost(w workload, l load, n Network) cost {
	stages := math.Ceil(math.Log2(w.ranks))
	c := cost{
		compute:     m.anyFlop*l.flops + m.perState[l.phase]*w.share(),
		latency:     n.Latency * l.messages,
		transfer:    l.bytes / n.Bandwidth,
		collectives: stages * (n.Latency*l.reductions + (2*n.Latency+4*w.ranks/n.Bandwidth)*l.alltoalls),
	}
	if gamma, ok := m.perFlop[l.phase]; ok {
		c.compute = gamma * l.flops
	}
	return c
}

func (m model) cost(w workload, n Network) (sum cost) {
	for _, l := range w.loads {
		c := m.phaseCost(w, l, n)
		sum = cost{sum.compute + c.compute, sum.latency + c.latency, sum.transfer + c.transfer, sum.collectives + c.collectives}
	}
	return sum
}

// mostNeighbours is about the most that one compact part of a mesh has: a cube has 26.
const mostNeighbours = 26

// extrapolate returns the workload on more ranks than were run. Each count is
// divided by what the states per rank explain (their volume for flops, their
// surface for bytes), and the rest goes on from the last run as the power of p
// that fits all the runs best, up to the first. Neighbours multiply quickly on
// few ranks and then level off, so their number is capped.
func extrapolate(runs []workload, ranks, states float64) workload {
	last, next := runs[len(runs)-1], workload{ranks: ranks, states: states}
	follow := func(dimension float64, count func(workload) float64) float64 {
		var x, y []float64
		for _, w := range runs {
			if count(w) > 0 && w.ranks > 1 {
				x, y = append(x, math.Log(w.ranks)), append(y, math.Log(count(w))-dimension*math.Log(w.share()))
			}
		}
		power := 0.0
		if len(x) >= 2 {
			_, power = stat.LinearRegression(x, y, nil, false)
		}
		return count(last) * math.Pow(ranks/last.ranks, min(power, 1)) * math.Pow(next.share()/last.share(), dimension)
	}
	next.meanFlops = follow(1, func(w workload) float64 { return w.meanFlops })
	next.mostFlops = follow(1, func(w workload) float64 { return w.mostFlops })
	for _, l := range last.loads {
		grown := load{
			phase:      l.phase,
			flops:      follow(1, func(w workload) float64 { return w.load(l.phase).flops }),
			messages:   follow(0, func(w workload) float64 { return w.load(l.phase).messages }),
			bytes:      follow(2.0/3, func(w workload) float64 { return w.load(l.phase).bytes }),
			exchanges:  follow(0, func(w workload) float64 { return w.load(l.phase).exchanges }),
			reductions: follow(0, func(w workload) float64 { return w.load(l.phase).reductions }),
			alltoalls:  follow(0, func(w workload) float64 { return w.load(l.phase).alltoalls }),
		}
		if l.exchanges > 0 && l.alltoalls == 0 {
			grown.messages = min(grown.messages, grown.exchanges*max(l.messages/l.exchanges, mostNeighbours))
		}
		next.loads = append(next.loads, grown)
	}
	return next
}
