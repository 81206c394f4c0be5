package dist

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

type coreSet = unix.CPUSet

// ownCoreSpins is the number of polls before a rank with a core of its own yields it.
const ownCoreSpins = 10_000

// threadCores returns the cores that this thread may run on: none if the system does not tell.
func threadCores() (cores coreSet) {
	_ = unix.SchedGetaffinity(0, &cores)
	return cores
}

// shareCores divides the cores among the ranks that may run on the same ones.
// Otherwise each Go runtime would collect garbage on all of them. The runtime's
// own count is no guide, as some libraries bind a rank inside MPI_Init.
func (r *mpiRank) shareCores(c *Comm, host string, unbound coreSet) {
	cores := threadCores()
	if cores != unbound {
		bindThreads(unbound, cores)
	}
	count := cores.Count()
	if count == 0 {
		count = runtime.NumCPU()
	}
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // the same in all containers on a machine
	sharers := countEqual(c, hash(fmt.Sprint(cmp.Or(string(boot), host), cores)))
	if sharers <= count {
		r.spins = ownCoreSpins
	}
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(max(1, min(count, runtime.GOMAXPROCS(0))/sharers))
	}
}

// bindThreads extends a binding of one thread to those that the library has left as they were.
func bindThreads(unbound, bound coreSet) {
	threads, _ := os.ReadDir("/proc/self/task") // without them only speed suffers
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		var cores coreSet
		if unix.SchedGetaffinity(id, &cores) == nil && cores == unbound {
			_ = unix.SchedSetaffinity(id, &bound)
		}
	}
}

// hash returns a number that is not negative.
func hash(text string) int64 {
	h := fnv.New64a()
	h.Write([]byte(text))
	return int64(h.Sum64() >> 1)
}

// countEqual returns the number of ranks with this rank's key. Collective.
func countEqual(c *Comm, key int64) int {
	home := func(key int64) int { return int(key % int64(c.size)) }
	return Ask(c, []int64{key}, home, func(keys []int64) []int {
		counts := map[int64]int{}
		for _, key := range keys {
			counts[key]++
		}
		answers := make([]int, len(keys))
		for i, key := range keys {
			answers[i] = counts[key]
		}
		return answers
	})[0]
}
