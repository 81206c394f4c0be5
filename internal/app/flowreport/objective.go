package flowreport

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/internal/optcore/tradeoff"
	"github.com/lnks-solver/lnks/stokes"
)

const fitName, tradeoffName = "fit.png", "tradeoff.png"

func addObjective(p *report.Page, flows []namedFlow) {
	var facts [][2]string
	for _, f := range flows {
		facts = append(facts, [2]string{f.name, fmt.Sprintf("%.8g", f.Objective)})
	}
	if before := flows[0].Objective; len(flows) == 2 && before > 0 {
		facts = append(facts, [2]string{"Change", fmt.Sprintf("%+.2f%%", 100*(flows[1].Objective/before-1))})
	}
	last := flows[len(flows)-1]
	if last.ControlNorm != 0 {
		facts = append(facts, [2]string{"Norm of the control", fmt.Sprintf("%.8g", last.ControlNorm)})
	}
	p.Facts(facts)
	addTerms(p, flows)
	for _, term := range last.Terms {
		if term.Measured > 0 {
			p.Plot(fitPlot(term))
		}
	}
}

// addTerms gives each term's value without its weight.
func addTerms(p *report.Page, flows []namedFlow) {
	header := []string{"Term", "Weight"}
	var rows [][]string
	for _, term := range flows[0].Terms {
		rows = append(rows, []string{string(term.Kind), fmt.Sprintf("%.6g", term.Weight)})
	}
	for _, f := range flows {
		header = append(header, f.name)
		for i, term := range f.Terms {
			rows[i] = append(rows[i], fmt.Sprintf("%.8g", term.Value))
		}
	}
	p.Table(header, rows)
}

func fitPlot(term stokes.TermValue) report.Plot {
	series := make([]report.Series, 3)
	low, high := math.Inf(1), math.Inf(-1)
	for _, fit := range term.Fits {
		s := &series[fit.Component]
		s.Name, s.Unjoined, s.Fine = "uvw"[fit.Component:][:1], true, true
		s.X, s.Y = append(s.X, fit.Measured), append(s.Y, fit.Fitted)
		low, high = min(low, fit.Measured), max(high, fit.Measured)
	}
	return report.Plot{
		Title: "Measured against fitted velocities", XLabel: "measured", YLabel: "fitted",
		Series:  append(series, report.Series{X: []float64{low, high}, Y: []float64{low, high}, Dashed: true}),
		Caption: fmt.Sprintf("%d of the %d measured values. The root mean square of the misfit is %.4g.", len(term.Fits), term.Measured, term.Misfit),
	}
}

func tradeoffPlot(points []tradeoff.Point) report.Plot {
	curve := report.Series{Markers: true}
	for _, point := range slices.SortedFunc(slices.Values(points), func(a, b tradeoff.Point) int { return cmp.Compare(a.Rho, b.Rho) }) {
		curve.X, curve.Y = append(curve.X, point.ControlNorm), append(curve.Y, point.Cost)
	}
	const wide = 30 // a ratio that needs a logarithmic axis
	isWide := func(v []float64) bool { return slices.Min(v) > 0 && slices.Max(v) > wide*slices.Min(v) }
	return report.Plot{
		Title: "What the control buys", XLabel: "norm of the control", YLabel: "the terms' sum", LogX: isWide(curve.X), LogY: isWide(curve.Y),
		Series: []report.Series{curve}, Caption: "Each point is the optimum for one ρ, which falls from left to right.",
	}
}

func addTradeoff(p *report.Page, points []tradeoff.Point) {
	header := []string{"ρ", "Objective", "The terms' sum", "Norm of the control", "Krylov iterations", "Misfit"}
	if points[0].Misfit == 0 {
		header = header[:len(header)-1]
	}
	var rows [][]string
	for _, point := range points {
		var row []string
		for _, number := range []float64{point.Rho, point.Objective, point.Cost, point.ControlNorm, point.Iterations, point.Misfit}[:len(header)] {
			row = append(row, fmt.Sprintf("%.6g", number))
		}
		rows = append(rows, row)
	}
	p.Heading("Trade-off")
	p.Text("The solves are in the order in which they were made. The rest of this report is about the last.")
	p.Table(header, rows)
	p.Plot(tradeoffPlot(points))
}
