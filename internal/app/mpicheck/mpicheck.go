// Package mpicheck tells whether a job is set up rightly, before it solves anything.
package mpicheck

import (
	"fmt"
	"io"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/cli"
)

// Report is the result of --check-mpi. Its hosts and warnings are on rank 0 only.
type Report struct {
	Version   int    `json:"version"`
	OK        bool   `json:"ok"`
	Transport string `json:"transport"`
	Library   string `json:"library"`
	Ranks     int    `json:"ranks"`
	Hosts     []Host `json:"hosts"`
	// Oversubscribed marks the times as those of ranks that take turns on a core.
	Oversubscribed bool `json:"oversubscribed"`
	Speed
	VerifiedBytes int64    `json:"verified_bytes"`
	Warnings      []string `json:"warnings"`
	Faults        []string `json:"faults"`
}

// Run makes the checks. library is the one that the job was asked to load, if any. Collective.
func Run(c *dist.Comm, library string) *Report {
	r := &Report{
		Version: cli.ResultVersion, Transport: c.Transport(), Ranks: c.Size(),
		Oversubscribed: c.Oversubscribed(), Warnings: []string{}, Faults: []string{},
	}
	if c.Rank() == 0 {
		r.Library = dist.DescribeMPI(library)
	}
	if r.Transport != "mpi" {
		r.Warnings = append(r.Warnings, "MPI is not in use, and the ranks are in one process: start the command on several tasks, with mpirun or srun")
	}
	r.Hosts = gatherHosts(c)
	r.Warnings = append(r.Warnings, placementWarnings(r.Hosts, r.Transport == "mpi")...)
	r.Speed = measureSpeed(c)

	verified, spoilt := verifyMessages(c)
	r.VerifiedBytes = verified
	for _, kind := range spoilt {
		r.Faults = append(r.Faults, fmt.Sprintf("large messages of %s arrive with wrong data: solve nothing with this library and network", kind))
	}
	if !sumsAgree(c) {
		r.Faults = append(r.Faults, "the library's allreduce gives the ranks different sums: add --reductions fixed")
	}
	r.OK = len(r.Faults) == 0
	return r
}

// ExitStatus implements [cli.Result].
func (r *Report) ExitStatus() int {
	if r.OK {
		return 0
	}
	return cli.ExitFailed
}

// shownHosts is the number of hosts that the summary lists.
const shownHosts = 8

// Summarise implements [cli.Result].
func (r *Report) Summarise(w io.Writer) {
	line := func(label, format string, args ...any) {
		fmt.Fprintf(w, "%-11s%s\n", label, fmt.Sprintf(format, args...))
	}
	if r.Transport == "mpi" {
		line("library", "%s", r.Library)
	} else {
		line("library", "not in use; found: %s", r.Library)
	}
	line("ranks", "%s on %s", cli.DescribeRanks(r.Ranks, r.Transport), count(len(r.Hosts), "host"))
	for _, h := range r.Hosts[:min(len(r.Hosts), shownHosts)] {
		line("host", "%s", h)
	}
	if more := len(r.Hosts) - shownHosts; more > 0 {
		line("", "and %d more, which --json lists", more)
	}
	if r.Ranks > 1 {
		remark := ""
		if r.Oversubscribed {
			remark = " (oversubscribed)"
		}
		line("latency", "%.1f µs between the first rank and the last%s", 1e6*r.Latency, remark)
		line("bandwidth", "%.2f GB/s each way between them", r.Bandwidth/1e9)
		line("allreduce", "%.1f µs", 1e6*r.Allreduce)
	}
	line("messages", "%s checked, between garbage collections", cli.Bytes(float64(r.VerifiedBytes)))
	for _, warning := range r.Warnings {
		line("warning", "%s", warning)
	}
	for _, fault := range r.Faults {
		line("FAULT", "%s", fault)
	}
	if r.OK {
		fmt.Fprintln(w, strings.TrimSuffix("passed, with "+count(len(r.Warnings), "warning"), ", with 0 warnings"))
	}
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
