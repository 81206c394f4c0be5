package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/lnks-solver/lnks/internal/app/cli"
)

// agreement is how far the objectives may differ. Each solver stops at a
// relative residual of 1e-6, in a norm of its own.
const agreement = 1e-4

// measurement holds the keys that both programs print.
type measurement struct {
	States     int64   `json:"states"`
	Iterations int     `json:"iterations"`
	Objective  float64 `json:"objective"`
	Seconds    float64 `json:"seconds"`
	PeakBytes  int64   `json:"peak_bytes"`
}

func median(all []measurement) measurement {
	slices.SortFunc(all, func(a, b measurement) int { return cmp.Compare(a.Seconds, b.Seconds) })
	return all[len(all)/2]
}

type row struct {
	Case    string      `json:"case"`
	H       float64     `json:"h"`
	Ours    measurement `json:"lnks"`
	AVX2    measurement `json:"avx2,omitzero"`
	Forward measurement `json:"forward"`
	Peer    measurement `json:"peer,omitzero"`
}

func (r row) agrees() bool {
	for _, other := range []measurement{r.AVX2, r.Peer} {
		if other != (measurement{}) && (other.States != r.Ours.States || !(math.Abs(other.Objective/r.Ours.Objective-1) <= agreement)) {
			return false
		}
	}
	return true
}

type table []row

func (t table) ExitStatus() int {
	if slices.ContainsFunc(t, func(r row) bool { return !r.agrees() }) {
		return cli.ExitFailed
	}
	return 0
}

func (t table) Summarise(w io.Writer) {
	for _, r := range t {
		fmt.Fprintf(w, "\n%s, h = %g, %s states\n", r.Case, r.H, cli.Count(r.Ours.States))
		columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
		fmt.Fprintln(columns, "\titerations\tseconds\tpeak\tobjective\t")
		for i, m := range []measurement{r.Peer, r.Ours, r.AVX2, r.Forward} {
			if m != (measurement{}) {
				name := []string{"peer", "lnks", "lnks with AVX2", "forward solve"}[i]
				fmt.Fprintf(columns, "%s\t%d\t%.2f\t%s\t%.9g\t\n", name, m.Iterations, m.Seconds, cli.Bytes(m.PeakBytes), m.Objective)
			}
		}
		_ = columns.Flush()
		r.writeRatios(w)
	}
}

func (r row) writeRatios(w io.Writer) {
	if !r.agrees() {
		fmt.Fprintf(w, "THE ANSWERS DIFFER: in the number of states, or by more than %g in the objective\n", agreement)
		return
	}
	if r.Peer != (measurement{}) {
		fmt.Fprintf(w, "%.1f times the peer's speed", r.Peer.Seconds/r.Ours.Seconds)
		if r.AVX2 != (measurement{}) {
			fmt.Fprintf(w, " (%.1f with AVX2)", r.Peer.Seconds/r.AVX2.Seconds)
		}
		fmt.Fprintf(w, ", in %.2f of its memory; the objectives differ by %.1e\n",
			float64(r.Ours.PeakBytes)/float64(r.Peer.PeakBytes), math.Abs(r.Peer.Objective/r.Ours.Objective-1))
	}
	fmt.Fprintf(w, "the optimisation costs %.1f forward solves\n", r.Ours.Seconds/r.Forward.Seconds)
}
