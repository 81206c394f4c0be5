package scaling

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
)

func csvText(rows [][]string) []byte {
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a buffer takes all
	return text.Bytes()
}

type field struct {
	name  string
	value float64
}

func (f field) String() string {
	if math.IsNaN(f.value) || math.IsInf(f.value, 0) {
		return ""
	}
	return strconv.FormatFloat(f.value, 'g', 12, 64)
}

// pointsCSV has a row for each series and rank count. What is not known is empty.
func (a analysis) pointsCSV() []byte {
	rows := [][]string{{"series", "ranks", "outcome", "launcher", "oversubscribed"}}
	for _, f := range a.fields(a.curves[0], a.curves[0].points[0]) {
		rows[0] = append(rows[0], f.name)
	}
	for _, c := range a.curves {
		for i, p := range slices.Concat(c.points, c.projected) {
			row := []string{c.Name, strconv.Itoa(p.ranks), "not run", "", ""}
			if i >= len(c.points) {
				row[2] = "extrapolated"
			} else if p.record != nil {
				row[2], row[3], row[4] = string(p.record.Outcome), string(p.record.Launcher), strconv.FormatBool(p.oversubscribed())
			}
			for _, f := range a.fields(c, p) {
				row = append(row, f.String())
			}
			rows = append(rows, row)
		}
	}
	return csvText(rows)
}

func (a analysis) fields(c curve, p point) []field {
	var r result
	ran, counted := unknown, unknown // factors that blank what is not known
	if p.record.counted() {
		r, ran = p.record.result, 1
	}
	if p.work.ranks > 0 {
		counted = 1
	}
	sum := p.work.total()
	fields := []field{
		{"states", counted * p.work.states}, {"controls", ran * float64(r.Controls)}, {"objective", ran * r.Objective},
		{"iterations", ran * float64(r.Iterations)}, {"outer_iterations", ran * float64(r.OuterIterations)},
		{"forward_iterations", p.forwardIterations}, {"mean_flops", counted * p.work.meanFlops}, {"max_flops", counted * p.work.mostFlops},
		{"messages", counted * sum.messages}, {"bytes", counted * sum.bytes},
		{"reductions", counted * sum.reductions}, {"alltoalls", counted * sum.alltoalls}, {"eta_a", p.etaA}, {"eta_f", p.etaF},
	}
	paper := func(figures []float64) float64 { return a.published(figures, p.ranks) }
	published := speed{paper(c.Paper.Seconds), paper(c.Paper.Mflops), paper(c.Paper.MaxMflops), paper(c.Paper.EtaI), paper(c.Paper.Eta), paper(c.Paper.EtaPrime)}
	return slices.Concat(fields, p.measured.fields(""), p.modelled.fields("model_"), []field{
		{"paper_states", paper(a.Paper.States)}, {"paper_iterations", paper(c.Paper.Iterations)},
		{"paper_eta_a", paper(c.Paper.EtaA)}, {"paper_eta_f", paper(c.Paper.EtaF)},
	}, published.fields("paper_"))
}

func (s speed) fields(prefix string) []field {
	return []field{
		{prefix + "seconds", s.seconds}, {prefix + "mflops", s.mflops}, {prefix + "max_mflops", s.maxMflops},
		{prefix + "eta_i", s.etaI}, {prefix + "eta", s.eta}, {prefix + "eta_prime", s.etaPrime},
	}
}

// phasesCSV has a row for each run, rank and phase.
func (a analysis) phasesCSV() []byte {
	rows := [][]string{{"series", "ranks", "oversubscribed", "rank", "phase", "seconds", "flops", "messages", "bytes", "exchanges", "reductions", "alltoalls"}}
	for _, c := range a.curves {
		for _, p := range c.points {
			if !p.record.counted() {
				continue
			}
			for rank, profile := range p.record.result.Profile {
				for _, n := range profile.Phases {
					row := []string{c.Name, strconv.Itoa(p.ranks), strconv.FormatBool(p.oversubscribed()), strconv.Itoa(rank), n.Phase, fmt.Sprint(n.Seconds)}
					for _, count := range []int64{n.Flops, n.Messages, n.Bytes, n.Exchanges, n.Reductions, n.Alltoalls} {
						row = append(row, strconv.FormatInt(count, 10))
					}
					rows = append(rows, row)
				}
			}
		}
	}
	return csvText(rows)
}
