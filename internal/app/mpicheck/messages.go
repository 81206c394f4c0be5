package mpicheck

import (
	"math"
	"runtime/debug"
	"slices"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Speed is what communication costs. It is zero on one rank.
type Speed struct {
	Latency   float64 `json:"latency"`   // in seconds, between the first rank and the last
	Bandwidth float64 `json:"bandwidth"` // in bytes a second, likewise
	Allreduce float64 `json:"allreduce"` // in seconds, for one number
}

const (
	// largeValues makes a message of 2 MiB, which every transport sends from where it lies.
	largeValues = 1 << 18
	rounds      = 3
	// timingBudget is about how long one measurement may take.
	timingBudget = 200 * time.Millisecond
)

func measureSpeed(c *dist.Comm) Speed {
	if c.Size() == 1 {
		return Speed{}
	}
	exchange := func(values int) func() {
		last, across := c.Size()-1, 0
		if c.Rank() == 0 || c.Rank() == last {
			across = values
		}
		halo, owned, ghosts := haloTo(c, last-c.Rank(), across)
		return func() {
			halo.StartUpdate(owned)
			halo.FinishUpdate(ghosts)
		}
	}
	return Speed{
		Latency:   leastTime(c, exchange(1)),
		Bandwidth: 8 * largeValues / leastTime(c, exchange(largeValues)),
		Allreduce: leastTime(c, func() { c.Reduce(dist.Sum, 1) }),
	}
}

// haloTo returns a halo that copies all the values of another rank, which has as many. Collective.
func haloTo(c *dist.Comm, other, values int) (halo *vec.Halo[float64], owned, ghosts []float64) {
	entries := min(values, 1) // one wide entry
	layout := vec.NewLayout(c, entries)
	first, _ := layout.Range(other)
	return vec.NewHalo[float64](layout, slices.Repeat([]int64{first}, entries), values), make([]float64, values), make([]float64, values)
}

// leastTime returns the time of a step in the fastest of ever longer batches. Collective.
func leastTime(c *dist.Comm, step func()) float64 {
	step() // makes the connections
	least := math.Inf(1)
	for batch, spent := 1, 0.0; spent < timingBudget.Seconds()/2; batch *= 2 {
		c.Barrier()
		start := time.Now()
		for range batch {
			step()
		}
		seconds := c.Reduce(dist.Max, time.Since(start).Seconds())
		least, spent = min(least, seconds/float64(batch)), spent+seconds
	}
	return least
}

// verifyMessages sends large messages in every way that the solver does. Before
// each, Go returns its free pages to the system, which is what leaves an RDMA
// adapter with stale ones. Collective.
func verifyMessages(c *dist.Comm) (bytes int64, spoilt []string) {
	// Half the job away, a rank is on another host if there is one.
	step := max(1, c.Size()/2)
	to, from := (c.Rank()+step)%c.Size(), (c.Rank()+c.Size()-step)%c.Size()
	halo, _, _ := haloTo(c, from, largeValues)
	for _, way := range []struct {
		name   string
		sender int
		send   func(data []float64) []float64
	}{
		{"halos", from, func(data []float64) []float64 {
			ghosts := make([]float64, len(data))
			halo.Update(ghosts, data)
			return ghosts
		}},
		{"exchanges", from, func(data []float64) []float64 {
			received := make([]float64, len(data))
			e := dist.NewExchange(c, []dist.Message[float64]{{Rank: to, Data: data}}, []dist.Message[float64]{{Rank: from, Data: received}})
			e.Start()
			e.Wait()
			return received
		}},
		{"all-to-alls", from, func(data []float64) []float64 {
			return dist.Deliver(c, []dist.Message[float64]{{Rank: to, Data: data}})[0].Data
		}},
		{"broadcasts", 0, func(data []float64) []float64 { return dist.Broadcast(c, 0, data) }},
	} {
		wrong := false
		for round := range rounds {
			if c.Rank() == 0 || c.Transport() == "mpi" { // once in each process
				debug.FreeOSMemory()
			}
			received := way.send(pattern(c.Rank(), round))
			wrong = wrong || !slices.Equal(received, pattern(way.sender, round))
			bytes += 8 * int64(len(received))
		}
		if c.Any(wrong) {
			spoilt = append(spoilt, way.name)
		}
	}
	return c.ReduceInt(dist.Sum, bytes), spoilt
}

func pattern(rank, round int) []float64 {
	data := make([]float64, largeValues)
	for i := range data {
		data[i] = vec.Noise(uint64(rank*rounds+round), int64(i))
	}
	return data
}

// sumsAgree reports whether all ranks get the same bits of a sum. MPI only
// advises that, and the solvers' ranks would otherwise take different branches.
func sumsAgree(c *dist.Comm) bool {
	agree := true
	for _, length := range []int{1, 3, 40, 5000} { // a library chooses its algorithm by the length
		sums := make([]float64, length)
		for i := range sums {
			sums[i] = vec.Noise(uint64(c.Rank()), int64(i)) / 3
		}
		c.Allreduce(dist.Sum, sums)
		largest := slices.Clone(sums)
		c.Allreduce(dist.Max, largest)
		agree = agree && slices.Equal(sums, largest)
	}
	return !c.Any(!agree)
}
