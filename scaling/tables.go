package scaling

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// table is a part of the report, for both Markdown and HTML.
type table struct {
	title, note string
	header      []string
	rows        [][]string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

const (
	absent             = "–"
	oversubscribedMark = "†"
	oversubscribedNote = oversubscribedMark + " Oversubscribed: there were more ranks than cores. " +
		"The iterations and counts of such a run are real; its time, and what is derived from that, says nothing of scaling."
)

// number writes three significant digits, and all the digits of a whole part.
func number(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return absent
	}
	decimals := 0
	if math.Abs(x-math.Round(x)) > 1e-9 {
		decimals = min(max(2-int(math.Floor(math.Log10(math.Abs(x)))), 0), 4)
	}
	return message.NewPrinter(language.English).Sprintf(fmt.Sprintf("%%.%df", decimals), x)
}

func ratio(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return absent
	}
	return strconv.FormatFloat(x, 'f', 2, 64)
}

// beside puts the paper's figure, if there is one, in parentheses after ours.
func beside(ours, paper string) string {
	if paper == absent {
		return ours
	}
	return ours + " (" + paper + ")"
}

func (p point) marked(text string) string {
	if p.oversubscribed() && text != absent {
		return text + oversubscribedMark
	}
	return text
}

func (a analysis) tables() []table {
	tables := []table{a.iterationTable(), a.timeTable(), a.countTable()}
	for _, c := range a.curves {
		if c.started() && (c.Model || c.Forward != "") {
			tables = append(tables, a.efficiencyTable(c, false))
		}
		if c.started() && c.model != nil {
			tables = append(tables, a.efficiencyTable(c, true), a.costTable(c), a.phaseTable(c), a.checkTable(c))
		}
	}
	return slices.DeleteFunc(append(tables, a.unfinishedTable()), func(t table) bool { return len(t.rows) == 0 })
}

func rankHeader(first string, points []point) []string {
	header := []string{first}
	for _, p := range points {
		header = append(header, number(float64(p.ranks)))
	}
	return header
}

func (t *table) addRow(name string, points []point, cell func(point) string) {
	row := []string{name}
	for _, p := range points {
		row = append(row, cell(p))
	}
	t.add(row...)
}

func (a analysis) iterationTable() table {
	t := table{title: "Iterations", header: rankHeader("ranks", a.curves[0].points)}
	t.note = "A row of states gives the sizes for the series under it. After > stands the count at which a run passed its budget."
	for i, c := range a.curves {
		if i == 0 || a.fraction(c.Series) != a.fraction(a.curves[i-1].Series) {
			t.addRow("states", c.points, func(p point) string {
				return beside(number(a.states(c, p.ranks)), number(a.published(a.Paper.States, p.ranks)))
			})
		}
		name := c.Name
		if c.CountOuter {
			name += ", outer"
		}
		t.addRow(name, c.points, func(p point) string {
			paper := number(a.published(c.Paper.Iterations, p.ranks))
			if paper == absent && c.Paper.GaveUpAt > 0 && slices.Contains(a.Paper.Ranks, p.ranks) {
				paper = ">" + number(c.Paper.GaveUpAt)
			}
			return beside(p.iterationCell(c.CountOuter), paper)
		})
	}
	return t
}

func (p point) iterationCell(outer bool) string {
	switch {
	case p.record == nil:
		return "not run"
	case p.record.converged():
		return number(p.iterations)
	case p.record.counted():
		return ">" + number(p.record.result.iterations(outer))
	}
	return string(p.record.Outcome)
}

// states returns the size of any run that was made at a curve's size.
func (a analysis) states(like curve, ranks int) float64 {
	for _, c := range a.curves {
		if p := c.points[slices.Index(a.Ranks, ranks)]; p.record.counted() && a.fraction(c.Series) == a.fraction(like.Series) {
			return p.work.states
		}
	}
	return unknown
}

func (a analysis) timeTable() table {
	t := table{title: "Seconds, measured", header: rankHeader("ranks", a.curves[0].points)}
	for _, c := range a.curves {
		t.addRow(c.Name, c.points, func(p point) string {
			return beside(p.marked(number(p.measured.seconds)), number(a.published(c.Paper.Seconds, p.ranks)))
		})
	}
	return t
}

func (a analysis) countTable() table {
	t := table{
		title:  "Counted work",
		note:   "Gflop is for all ranks. Imbalance is the busiest rank's flops over the mean. The rest is for the busiest rank of each phase, set-up included.",
		header: []string{"series", "ranks", "Gflop", "imbalance", "messages", "MB sent", "reductions", "all-to-alls"},
	}
	for _, c := range a.curves {
		for _, p := range c.points {
			if w, sum := p.work, p.work.total(); p.record.converged() {
				t.add(c.Name, number(w.ranks), number(w.meanFlops*w.ranks/1e9), ratio(w.mostFlops/w.meanFlops),
					number(sum.messages), number(sum.bytes/1e6), number(sum.reductions), number(sum.alltoalls))
			}
		}
	}
	return t
}

func (a analysis) efficiencyTable(c curve, modelled bool) table {
	t := table{
		title:  "Efficiency of " + c.Name + ", measured",
		header: []string{"ranks", "max Mflop/s", "mean Mflop/s", "η_i", "η_a", "η_f", "η", "η′"},
	}
	points := c.points
	if modelled {
		t.title, points = "Efficiency of "+c.Name+", modelled", c.modelledPoints()
		t.note = "The rates, η_i, η and η′ come from the model's times. η_a and η_f are counted."
	}
	for _, p := range points {
		s, mark := p.measured, p.marked
		if modelled {
			s, mark = p.modelled, func(text string) string { return text }
		} else if c.points[0].oversubscribed() {
			mark = c.points[0].marked
		}
		paper := func(figures []float64) float64 { return a.published(figures, p.ranks) }
		t.add(number(float64(p.ranks)),
			beside(mark(number(s.maxMflops)), number(paper(c.Paper.MaxMflops))),
			beside(mark(number(s.mflops)), number(paper(c.Paper.Mflops))),
			beside(mark(ratio(s.etaI)), ratio(paper(c.Paper.EtaI))),
			beside(ratio(p.etaA), ratio(paper(c.Paper.EtaA))),
			beside(ratio(p.etaF), ratio(paper(c.Paper.EtaF))),
			beside(mark(ratio(s.eta)), ratio(paper(c.Paper.Eta))),
			beside(mark(ratio(s.etaPrime)), ratio(paper(c.Paper.EtaPrime))))
	}
	return t
}

// modelledPoints returns the points that have a modelled time.
func (c curve) modelledPoints() []point {
	return slices.DeleteFunc(slices.Concat(c.points, c.projected), func(p point) bool { return math.IsNaN(p.modelled.seconds) })
}

func (n Network) String() string {
	return fmt.Sprintf("a latency of %.3g µs and %.3g GB/s for each rank", n.Latency*1e6, n.Bandwidth/1e9)
}

func (a analysis) costTable(c curve) table {
	t := table{
		title:  "Milliseconds of " + c.Name + ", modelled",
		note:   fmt.Sprintf("A model, not a measurement: one core for each rank, %v.", a.network),
		header: []string{"ranks", "states", "counts", "compute", "latency", "transfer", "collectives", "total"},
	}
	if len(c.projected) > 0 && a.Ranks[len(a.Ranks)-1] < 64 {
		t.note += " Runs on so few ranks are a poor basis for extrapolation: add some on 64 or more, even if oversubscribed."
	}
	for _, p := range c.modelledPoints() {
		basis := "counted"
		if p.record == nil {
			basis = "extrapolated"
		}
		t.add(number(p.work.ranks), number(math.Round(p.work.states)), basis, number(1e3*p.cost.compute), number(1e3*p.cost.latency),
			number(1e3*p.cost.transfer), number(1e3*p.cost.collectives), number(1e3*p.cost.total()))
	}
	return t
}

func (a analysis) phaseTable(c curve) table {
	points := c.modelledPoints()
	t := table{title: "Milliseconds of " + c.Name + " by phase, modelled", header: rankHeader("ranks", points)}
	if len(points) == 0 {
		return t
	}
	for _, l := range points[len(points)-1].work.loads {
		t.addRow(l.phase, points, func(p point) string {
			return number(1e3 * c.model.phaseCost(p.work, p.work.load(l.phase), a.network).total())
		})
	}
	return t
}

func (a analysis) checkTable(c curve) table {
	t := table{
		title:  "The model of " + c.Name + " against measured times",
		note:   fmt.Sprintf("Runs with a core for each rank, other than the one that calibrates the model. Here it takes %v.", a.checkNetwork),
		header: []string{"ranks", "states", "measured seconds", "modelled seconds", "modelled / measured"},
	}
	checks := slices.Clone(c.checks)
	for _, p := range c.points {
		if p.record.timed() && p.ranks > 1 && !slices.Contains(checks, p.record) {
			checks = append(checks, p.record)
		}
	}
	for _, rec := range checks {
		w := rec.result.workload()
		modelled := c.model.cost(w, a.checkNetwork).total()
		t.add(number(w.ranks), number(w.states), number(rec.result.Seconds), number(modelled), ratio(modelled/rec.result.Seconds))
	}
	return t
}

func (a analysis) unfinishedTable() table {
	t := table{title: "Runs that did not converge", header: []string{"series", "ranks", "outcome"}}
	for _, c := range a.curves {
		for _, p := range c.points {
			if p.record != nil && !p.record.converged() {
				t.add(c.Name, number(float64(p.ranks)), p.record.describe())
			}
		}
	}
	return t
}

// notes returns what a reader must know before the tables.
func (a analysis) notes() (notes []string) {
	if a.Paper.Source != "" {
		notes = append(notes, "In parentheses are the paper's figures ("+a.Paper.Source+"). Its meshes are not ours: compare trends.")
	}
	if f := cmp.Or(a.Fraction, 1); f != 1 && a.Problem != "" {
		notes = append(notes, fmt.Sprintf("All sizes are %.4g of the study's.", f))
	}
	if f := cmp.Or(a.SlowFraction, 1); f != 1 && a.Problem != "" {
		notes = append(notes, fmt.Sprintf("The slow series run at %.4g of the size of the others.", f))
	}
	if a.Reynolds > 0 {
		notes = append(notes, fmt.Sprintf("The flow is Navier-Stokes, at a Reynolds number of %g.", a.Reynolds))
	}
	if slices.ContainsFunc(a.curves, curve.oversubscribed) {
		notes = append(notes, oversubscribedNote)
	}
	return notes
}
