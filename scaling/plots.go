package scaling

import (
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/formats/report"
)

func line(name string, points []point, y func(point) float64) report.Series {
	s := report.Series{Name: name, Markers: true}
	for _, p := range points {
		s.X, s.Y = append(s.X, float64(p.ranks)), append(s.Y, y(p))
	}
	return s
}

// eachCurve returns a line for each series, so that a series has one colour in all plots.
// Ours, unlike the paper's, may differ in size, and then say so.
func (a analysis) eachCurve(ours bool, of func(curve) report.Series) (lines []report.Series) {
	for _, c := range a.curves {
		s := of(c)
		if share := a.fraction(c.Series) / a.fraction(Series{}); ours && share != 1 && a.Problem != "" {
			s.Name += fmt.Sprintf(", at %.4g of the size", share)
		}
		lines = append(lines, s)
	}
	return lines
}

func (a analysis) plots() (plots []report.Plot) {
	add := func(title, yLabel, caption string, lines []report.Series) {
		p := report.Plot{Title: title, XLabel: "ranks", YLabel: yLabel, Caption: caption, LogX: true, Series: lines}
		p.LogY, p.FromZero = yLabel != "efficiency", true
		for _, s := range lines {
			for i, y := range s.Y {
				if !math.IsNaN(y) && !slices.Contains(p.XTicks, s.X[i]) {
					p.XTicks = append(p.XTicks, s.X[i])
				}
			}
		}
		if len(p.XTicks) > 0 {
			plots = append(plots, p)
		}
	}
	measured := "measured"
	if slices.ContainsFunc(a.curves, curve.oversubscribed) {
		measured = "oversubscribed"
	}
	add("Iterations", "iterations", "Runs that converged.", a.eachCurve(true, func(c curve) report.Series {
		return line(c.Name, c.points, func(p point) float64 { return p.iterations })
	}))
	add("Iterations in the paper", "iterations", a.Paper.Source+".", a.eachCurve(false, func(c curve) report.Series {
		return line(c.Name, c.points, func(p point) float64 { return a.published(c.Paper.Iterations, p.ranks) })
	}))
	add("Time, "+measured, "seconds", "Set-up included.", a.eachCurve(true, func(c curve) report.Series {
		return line(c.Name, c.points, func(p point) float64 { return p.measured.seconds })
	}))
	add("Time, modelled", "seconds", "One core for each rank, "+a.network.String()+".", a.eachCurve(true, func(c curve) report.Series {
		s := line(c.Name, c.modelledPoints(), func(p point) float64 { return p.modelled.seconds })
		s.Dashed = true
		return s
	}))
	add("Iteration efficiency η_a", "efficiency", "Counted.", a.eachCurve(true, func(c curve) report.Series {
		return line(c.Name, c.points, func(p point) float64 { return p.etaA })
	}))
	add("Overall efficiency η, "+measured, "efficiency", "From the times.", a.eachCurve(true, func(c curve) report.Series {
		return line(c.Name, c.points, func(p point) float64 { return p.measured.eta })
	}))
	add("Overall efficiency η, modelled", "efficiency", "From the model's times.", a.eachCurve(true, func(c curve) report.Series {
		s := line(c.Name, c.modelledPoints(), func(p point) float64 { return p.modelled.eta })
		s.Dashed = true
		return s
	}))
	return plots
}
