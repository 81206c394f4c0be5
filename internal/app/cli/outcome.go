package cli

import (
	"fmt"
	"io"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/lnks-solver/lnks/opt"
)

// Outcome is the part of a [Result] that all optimising commands have. Embed it.
type Outcome struct {
	Version        int        `json:"version"`
	Converged      bool       `json:"converged"`
	Status         opt.Status `json:"status"`
	Message        string     `json:"message,omitempty"`
	Ranks          int        `json:"ranks"`
	Transport      string     `json:"transport"`
	Oversubscribed bool       `json:"oversubscribed"`
	Seconds        float64    `json:"seconds"`
	PeakBytes      int64      `json:"peak_bytes"`
	Restarted      bool       `json:"restarted"`
	Checkpoint     string     `json:"checkpoint,omitempty"`
	Profile        Profile    `json:"profile,omitempty"` // on rank 0
}

// ExitStatus implements [Result].
func (o Outcome) ExitStatus() int {
	switch {
	case o.Converged:
		return ExitConverged
	case o.Status == opt.Interrupted && o.Checkpoint != "":
		return ExitStopped
	}
	return ExitFailed
}

// Summarise implements [Result]. A command writes its own rows first.
func (o Outcome) Summarise(w io.Writer) {
	ranks := DescribeRanks(o.Ranks, o.Transport)
	if o.Oversubscribed {
		ranks += " (oversubscribed)"
	}
	Row(w, "time", "%.2f s on %s, %s", o.Seconds, ranks, Bytes(o.PeakBytes))
	if o.Message == "" {
		Row(w, "status", "%s", o.Status)
	} else {
		Row(w, "status", "%s: %s", o.Status, o.Message)
	}
	o.Profile.write(w)
}

// Row writes one line of a summary.
func Row(w io.Writer, label, format string, args ...any) {
	fmt.Fprintf(w, "%-14s%s\n", label, fmt.Sprintf(format, args...))
}

// DescribeRanks returns a phrase such as "2 MPI ranks".
func DescribeRanks(ranks int, transport string) string {
	if transport == "mpi" {
		transport = "MPI"
	}
	if ranks == 1 {
		return "1 " + transport + " rank"
	}
	return fmt.Sprintf("%d %s ranks", ranks, transport)
}

// Count writes a number with its thousands set off.
func Count[T int | int64](n T) string { return message.NewPrinter(language.English).Sprint(n) }

// Bytes writes a size in the unit that suits it.
func Bytes[T int64 | float64](n T) string {
	size, units := float64(n)/(1<<20), []string{"MiB", "GiB", "TiB", "PiB"}
	for size >= 1024 && len(units) > 1 {
		size, units = size/1024, units[1:]
	}
	if size >= 100 && size < 1024 {
		return fmt.Sprintf("%.0f %s", size, units[0])
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}
