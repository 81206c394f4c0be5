package cli

import (
	"hash/fnv"
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// PeakBytes returns the sum of the peak resident sizes of the job's processes,
// or 0 where the system does not tell. Collective.
func PeakBytes(c *dist.Comm) int64 {
	var peak int64
	if c.Transport() == "mpi" || c.Rank() == 0 {
		// Getrusage would count the parent's memory from before the exec.
		peak = kilobytes("/proc/self/status", "VmHWM:") << 10
	}
	return c.ReduceInt(dist.Sum, peak)
}

// CheckMemory refuses what needs more bytes than the job's machines have. Collective.
func CheckMemory(c *dist.Comm, what string, bytes float64) error {
	if have := jobMemory(c); bytes > have {
		return input.Errorf("%s needs about %s of memory, and this job has %s: choose a smaller size, or run on more nodes",
			what, Bytes(bytes), Bytes(have))
	}
	return nil
}

// jobMemory counts the memory of each host once.
func jobMemory(c *dist.Comm) float64 {
	type host struct {
		name  uint64
		bytes float64
	}
	name, _ := os.Hostname()
	hash := fnv.New64a()
	hash.Write([]byte(name))
	total, seen := 0.0, map[uint64]bool{}
	for _, h := range dist.Allgather(c, []host{{hash.Sum64(), hostMemory()}}) {
		if !seen[h.name] {
			total, seen[h.name] = total+h.bytes, true
		}
	}
	return total
}

// hostMemory returns the machine's memory, or less if a control group (a
// container, a batch job) says so. It is infinite where the system does not tell.
func hostMemory() float64 {
	bytes := math.Inf(1)
	if total := kilobytes("/proc/meminfo", "MemTotal:"); total > 0 {
		bytes = float64(total << 10)
	}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		root, limit := "/sys/fs/cgroup", "memory.max"
		group, unified := strings.CutPrefix(strings.TrimSpace(line), "0::")
		if !unified {
			root, limit = "/sys/fs/cgroup/memory", "memory.limit_in_bytes"
			_, group, _ = strings.Cut(group, ":memory:")
		}
		for dir := path.Join(root, group); strings.HasPrefix(dir, root); dir = path.Dir(dir) {
			text, _ := os.ReadFile(path.Join(dir, limit))
			if most, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
				bytes = min(bytes, most)
			}
		}
	}
	return bytes
}

// kilobytes returns the number after a label in a file of /proc, or 0.
func kilobytes(file, label string) int64 {
	text, _ := os.ReadFile(file)
	_, rest, _ := strings.Cut(string(text), label)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	n, _ := strconv.ParseInt(number, 10, 64)
	return n
}
