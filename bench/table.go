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

// agreement is how far the objectives and the control norms may differ. Each
// solver stops at a relative residual of 1e-6, in a norm of its own.
const agreement = 1e-4

// measurement holds the keys that both programs print.
type measurement struct {
	States      int64   `json:"states"`
	Iterations  int     `json:"iterations"`
	Objective   float64 `json:"objective"`
	ControlNorm float64 `json:"control_norm"`
	Seconds     float64 `json:"seconds"`
	PeakBytes   int64   `json:"peak_bytes"`
}

// differences returns how far an answer lies from another, relative to that one.
func (m measurement) differences(from measurement) (objective, controlNorm float64) {
	return math.Abs(m.Objective/from.Objective - 1), math.Abs(m.ControlNorm/from.ControlNorm - 1)
}

func median(all []measurement) measurement {
	slices.SortFunc(all, func(a, b measurement) int { return cmp.Compare(a.Seconds, b.Seconds) })
	return all[len(all)/2]
}

type row struct {
	problem problem
	Case    string      `json:"case"`
	H       float64     `json:"h"`
	Ours    measurement `json:"lnks"`
	AVX2    measurement `json:"avx2,omitzero"`
	Forward measurement `json:"forward"`
	Hypre   measurement `json:"peer,omitzero"`
	PMG     measurement `json:"peer_pmg,omitzero"`
	Direct  measurement `json:"peer_direct,omitzero"`
}

// run is a measurement with its name in the table.
type run struct {
	name string
	measurement
}

// made leaves out the runs that were skipped.
func made(runs ...run) []run {
	return slices.DeleteFunc(runs, func(r run) bool { return r.measurement == measurement{} })
}

func (r row) peers() []run {
	return made(run{"peer with hypre", r.Hypre}, run{"peer with pmg", r.PMG}, run{"peer with MUMPS", r.Direct})
}

func (r row) agrees() bool {
	for _, other := range append(r.peers(), made(run{measurement: r.AVX2})...) {
		objective, controlNorm := other.differences(r.Ours)
		if other.States != r.Ours.States || !(objective <= agreement && controlNorm <= agreement) {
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
		fmt.Fprintln(columns, "\titerations\tseconds\tpeak\tobjective\tcontrol norm\t")
		ours := made(run{"lnks", r.Ours}, run{"lnks with AVX2", r.AVX2}, run{"forward solve", r.Forward})
		for _, m := range append(r.peers(), ours...) {
			fmt.Fprintf(columns, "%s\t%d\t%.2f\t%s\t%.9g\t%.9g\t\n", m.name, m.Iterations, m.Seconds, cli.Bytes(m.PeakBytes), m.Objective, m.ControlNorm)
		}
		_ = columns.Flush()
		r.writeRatios(w)
	}
}

func (r row) writeRatios(w io.Writer) {
	if !r.agrees() {
		fmt.Fprintf(w, "THE ANSWERS DIFFER: in the number of states, or by more than %g in the objective or the control norm\n", agreement)
		return
	}
	for _, peer := range r.peers() {
		fmt.Fprintf(w, "%s: %.1f times its speed", peer.name, peer.Seconds/r.Ours.Seconds)
		if r.AVX2 != (measurement{}) {
			fmt.Fprintf(w, " (%.1f with AVX2)", peer.Seconds/r.AVX2.Seconds)
		}
		objective, controlNorm := peer.differences(r.Ours)
		fmt.Fprintf(w, ", in %.2f of its memory; the objectives differ by %.1e and the control norms by %.1e\n",
			float64(r.Ours.PeakBytes)/float64(peer.PeakBytes), objective, controlNorm)
	}
	fmt.Fprintf(w, "the optimisation costs %.1f forward solves\n", r.Ours.Seconds/r.Forward.Seconds)
}
