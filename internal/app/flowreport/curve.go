package flowreport

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
)

// mostCurves bounds the plots of a control; the longest curves get one.
const mostCurves = 6

// controlEdge is a controlled edge of a plane flow, with the control at its middle.
type controlEdge struct{ From, To, Control space3.Vector }

// controlPlots returns, on rank 0, a plot of the control along each of its curves. Collective.
func controlPlots(c *dist.Comm, f *stokes.Flow) (plots []report.Plot) {
	if f == nil {
		return nil
	}
	var edges []controlEdge
	for _, nodes := range f.ControlFaces {
		edges = append(edges, controlEdge{f.Points[nodes[0]], f.Points[nodes[1]], f.Control[nodes[2]]})
	}
	curves := chain(slices.Concat(dist.Gather(c, 0, edges)...))
	slices.SortStableFunc(curves, func(a, b []controlEdge) int { return cmp.Compare(length(b), length(a)) })
	for i, curve := range curves[:min(len(curves), mostCurves)] {
		plots = append(plots, plotAlong(curve))
		if len(curves) > mostCurves {
			plots[i].Title += fmt.Sprintf(" (curve %d of %d, by length)", i+1, len(curves))
		}
	}
	return plots
}

func length(curve []controlEdge) (sum float64) {
	for _, e := range curve {
		sum += space3.Norm(space3.Sub(e.To, e.From))
	}
	return sum
}

// chain joins edges into curves, in an order that does not depend on theirs.
func chain(edges []controlEdge) (curves [][]controlEdge) {
	slices.SortFunc(edges, func(a, b controlEdge) int {
		return cmp.Or(slices.Compare(a.From[:], b.From[:]), slices.Compare(a.To[:], b.To[:]))
	})
	leaving, isReached := map[space3.Vector][]controlEdge{}, map[space3.Vector]bool{}
	for _, e := range edges {
		leaving[e.From], isReached[e.To] = append(leaving[e.From], e), true
	}
	follow := func(at space3.Vector) {
		var curve []controlEdge
		for behind := at; len(leaving[at]) > 0; {
			// On the two sides of an inner wall, turning back is the last choice.
			i := max(0, slices.IndexFunc(leaving[at], func(e controlEdge) bool { return e.To != behind }))
			curve = append(curve, leaving[at][i])
			leaving[at] = slices.Delete(leaving[at], i, i+1)
			behind, at = at, curve[len(curve)-1].To
		}
		if curve != nil {
			curves = append(curves, curve)
		}
	}
	for _, closed := range []bool{false, true} {
		for _, e := range edges {
			if isReached[e.From] == closed {
				follow(e.From)
			}
		}
	}
	return curves
}

func plotAlong(curve []controlEdge) report.Plot {
	outward, along := report.Series{Name: "outward"}, report.Series{Name: "along the curve"}
	distance := 0.0
	for _, e := range curve {
		step := space3.Sub(e.To, e.From)
		tangent := space3.Unit(step)
		outward.X = append(outward.X, distance+space3.Norm(step)/2)
		outward.Y = append(outward.Y, space3.Dot(e.Control, space3.Vector{tangent[1], -tangent[0]}))
		along.Y = append(along.Y, space3.Dot(e.Control, tangent))
		distance += space3.Norm(step)
	}
	along.X, along.Markers, outward.Markers = outward.X, len(curve) == 1, len(curve) == 1
	return report.Plot{
		Title:  fmt.Sprintf("The control from %.4g to %.4g", curve[0].From[:2], curve[len(curve)-1].To[:2]),
		XLabel: "distance along the curve", YLabel: "velocity", Series: []report.Series{outward, along},
	}
}
