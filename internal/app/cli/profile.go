package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/lnks-solver/lnks/dist"
)

// Profile is the work of every rank.
type Profile []RankProfile

// RankProfile is the work of one rank, by phase.
type RankProfile struct {
	Rank   int           `json:"rank"`
	Phases []dist.Counts `json:"phases"`
}

// gatherProfile returns the counts of all ranks on rank 0. They travel as JSON,
// which cannot fail for them, because they hold strings.
func gatherProfile(c *dist.Comm, counts []dist.Counts) Profile {
	text, _ := json.Marshal(RankProfile{c.Rank(), counts})
	var all Profile
	for _, text := range dist.Gather(c, 0, text) {
		var rank RankProfile
		_ = json.Unmarshal(text, &rank)
		all = append(all, rank)
	}
	return all
}

// phaseTotal is one phase on all ranks.
type phaseTotal struct {
	name                             string
	seconds                          float64 // mean
	slowest                          float64
	flops, messages, bytes           int64 // sums
	mostFlops, reductions, alltoalls int64 // of the busiest rank
}

func (t *phaseTotal) add(rank dist.Counts, ranks int) {
	t.seconds += rank.Seconds / float64(ranks)
	t.slowest = max(t.slowest, rank.Seconds)
	t.flops += rank.Flops
	t.messages += rank.Messages
	t.bytes += rank.Bytes
	t.mostFlops = max(t.mostFlops, rank.Flops)
	t.reductions = max(t.reductions, rank.Reductions)
	t.alltoalls = max(t.alltoalls, rank.Alltoalls)
}

// totals returns the phases in the order of their first use, and then their sum.
func (p Profile) totals() []phaseTotal {
	var phases []phaseTotal
	all := phaseTotal{name: "all"}
	for _, rank := range p {
		var sum dist.Counts
		for _, counts := range rank.Phases {
			i := slices.IndexFunc(phases, func(t phaseTotal) bool { return t.name == counts.Phase })
			if i < 0 {
				i, phases = len(phases), append(phases, phaseTotal{name: counts.Phase})
			}
			phases[i].add(counts, len(p))
			sum.Seconds += counts.Seconds
			sum.Flops += counts.Flops
			sum.Messages += counts.Messages
			sum.Bytes += counts.Bytes
			sum.Reductions += counts.Reductions
			sum.Alltoalls += counts.Alltoalls
		}
		all.add(sum, len(p))
	}
	return append(phases, all)
}

func (p Profile) write(w io.Writer) {
	if len(p) == 0 {
		return
	}
	fmt.Fprintln(w)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "phase\tmean s\tmax s\tMflop\tmax/mean\tmessages\tMB sent\treductions\tall-to-alls\t")
	for _, t := range p.totals() {
		imbalance := "-"
		if t.flops > 0 {
			imbalance = fmt.Sprintf("%.2f", float64(t.mostFlops)*float64(len(p))/float64(t.flops))
		}
		fmt.Fprintf(table, "%s\t%.3f\t%.3f\t%.1f\t%s\t%d\t%.2f\t%d\t%d\t\n", t.name, t.seconds, t.slowest,
			float64(t.flops)/1e6, imbalance, t.messages, float64(t.bytes)/1e6, t.reductions, t.alltoalls)
	}
	_ = table.Flush()
}
