package cli

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/machine/memory"
)

// PeakBytes returns the sum of the peak resident sizes of the job's processes,
// or 0 where the system does not tell. Collective.
func PeakBytes(c *dist.Comm) int64 {
	var peak int64
	if c.Transport() == "mpi" || c.Rank() == 0 {
		// Getrusage would count the parent's memory from before the exec.
		peak = memory.Kilobytes("/proc/self/status", "VmHWM:") << 10
	}
	return c.ReduceInt(dist.Sum, peak)
}

// CheckMemory refuses what needs more bytes than the job's machines have. Collective.
func CheckMemory(c *dist.Comm, what string, bytes float64) error {
	if have := memory.Job(c); bytes > have {
		return input.Errorf("%s needs about %s of memory, and this job has %s: choose a smaller size, or run on more nodes",
			what, Bytes(bytes), Bytes(have))
	}
	return nil
}
