// Package memory tells how much memory a job has.
package memory

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/machine/host"
)

// Job returns the bytes of memory of all hosts, each counted once. Collective.
func Job(c *dist.Comm) float64 {
	bytes := 0.0
	if host.First(c) {
		bytes = hostMemory()
	}
	return c.Reduce(dist.Sum, bytes)
}

// hostMemory returns the machine's memory, or less if a control group (a
// container, a batch job) says so. It is infinite where the system does not tell.
func hostMemory() float64 {
	bytes := math.Inf(1)
	if total := Kilobytes("/proc/meminfo", "MemTotal:"); total > 0 {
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

// Kilobytes returns the number after a label in a file of /proc, or 0.
func Kilobytes(file, label string) int64 {
	text, _ := os.ReadFile(file)
	_, rest, _ := strings.Cut(string(text), label)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	n, _ := strconv.ParseInt(number, 10, 64)
	return n
}
