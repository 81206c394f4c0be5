package flowreport

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/formats/report"
	"github.com/lnks-solver/lnks/stokes"
)

// controlPictures returns, on rank 0, pictures of the normal and the tangential part
// of the control, projected on a plane. There is a panel for each side of the surface
// that shows. It returns none if no boundary is controlled. Collective.
func controlPictures(c *dist.Comm, f *stokes.Flow) []report.Fields {
	if f == nil || !c.Any(len(f.ControlFaces) > 0) {
		return nil
	}
	view, sides := chooseView(c, f)
	var box probe.Box
	for _, face := range f.ControlFaces {
		for _, n := range face[:3] {
			seen := view.local(f.Points[n])
			box.Include([3]float64{seen.X, seen.Y})
		}
	}
	lower, upper := corners(box.Joined(c))
	normal := report.Fields{
		Label: "outward velocity", XLabel: axisName(view.across), YLabel: axisName(view.up), FromZero: true,
		Caption: "The control across its surface: suction where it is positive, and blowing where it is negative.",
	}
	tangential := normal
	tangential.Label, tangential.Caption = "sliding speed", "The control along its surface, with lines that follow it."
	for _, side := range sides {
		raster := report.NewRaster(lower, upper)
		parts := dist.Gather(c, 0, view.paint(f, side, raster))
		if c.Rank() != 0 {
			continue
		}
		title := fmt.Sprintf("Outward normal towards %s %s", map[float64]string{1: "higher", -1: "lower"}[side], axisName(view.normal))
		across, along := surfacePanels(title, raster, parts)
		normal.Panels, tangential.Panels = append(normal.Panels, across), append(tangential.Panels, along)
	}
	return []report.Fields{normal, tangential}
}

// areaVector returns a face's outward normal times its area.
func areaVector(f *stokes.Flow, face [6]int32) r3.Vec {
	return r3.Scale(0.5, r3.Triangle{vector(f.Points[face[0]]), vector(f.Points[face[1]]), vector(f.Points[face[2]])}.Normal())
}

// chooseView returns the plane on which the controlled surface is largest, and the
// signs of its normal that enough of the surface faces. Collective.
func chooseView(c *dist.Comm, f *stokes.Flow) (view plane, sides []float64) {
	const nearlyAsWell, leastShare = 0.05, 0.02
	const mean, centre, area, facing = 0, 3, 6, 7
	sums := make([]float64, facing+9)
	for _, face := range f.ControlFaces {
		a := areaVector(f, face)
		size := r3.Norm(a)
		addTo(sums[mean:], 1, a)
		addTo(sums[centre:], size, vector(f.Points[face[0]]))
		sums[area] += size
		addOuter(sums[facing:], 1/size, a)
	}
	c.Allreduce(dist.Sum, sums)
	// ∫nnᵀ alone cannot tell the front of a half cylinder from its flanks; the mean normal can.
	addOuter(sums[facing:], 1/sums[area], vector([3]float64(sums[mean:])))
	hidden := mat.NewSymDense(3, sums[facing:])
	hidden.ScaleSym(-1/hidden.Trace(), hidden)
	for k := range 3 {
		hidden.SetSym(k, k, 1+hidden.At(k, k))
	}
	normal := leastDirection(hidden, nearlyAsWell)

	middle := r3.Scale(1/sums[area], vector([3]float64(sums[centre:])))
	const front, back, spread = 0, 1, 2
	sums = make([]float64, spread+9)
	for _, face := range f.ControlFaces {
		a := areaVector(f, face)
		sums[front] += max(r3.Dot(a, normal), 0)
		sums[back] += max(-r3.Dot(a, normal), 0)
		for _, n := range face[3:] {
			addOuter(sums[spread:], r3.Norm(a), r3.Sub(vector(f.Points[n]), middle))
		}
	}
	c.Allreduce(dist.Sum, sums)
	for i, side := range []float64{front: 1, back: -1} {
		if sums[i] > leastShare*(sums[front]+sums[back]) {
			sides = append(sides, side)
		}
	}
	return planeFacing(normal, unitTrace(sums[spread:])), sides
}

// A dab is the control at a pixel, on the face that is nearest to the viewer.
type dab struct {
	pixel          int32
	height         float64 // towards the viewer
	outward, speed float32
	sliding        [2]float32 // in the picture
}

// paint returns a dab for each pixel that this rank's faces cover, of those that face one side.
func (p plane) paint(f *stokes.Flow, side float64, r report.Raster) (dabs []dab) {
	places := make([]int32, len(r.Values)) // one more than the index of each pixel's dab
	for _, face := range f.ControlFaces {
		a := areaVector(f, face)
		if side*r3.Dot(a, p.normal) <= 0 {
			continue
		}
		normal := r3.Unit(p.local([3]float64{a.X, a.Y, a.Z}))
		var corners [3]r3.Vec
		var flat [3][2]float64
		for k := range corners {
			corners[k] = p.local(f.Points[face[k]])
			flat[k] = [2]float64{corners[k].X, corners[k].Y}
		}
		var nodal [10]r3.Vec // the face as side 3 of a tetrahedron
		for k, a := range [6]int{0, 1, 2, 4, 5, 6} {
			nodal[a] = p.local(f.Control[face[k]])
		}
		r.Cover(flat, func(pixel int, l [3]float64) {
			u := interpolate(&nodal, [4]float64{l[0], l[1], l[2]})
			outward := r3.Dot(u, normal)
			sliding := r3.Sub(u, r3.Scale(outward, normal))
			d := dab{
				pixel: int32(pixel), height: side * (l[0]*corners[0].Z + l[1]*corners[1].Z + l[2]*corners[2].Z),
				outward: float32(outward), speed: float32(r3.Norm(sliding)), sliding: [2]float32{float32(sliding.X), float32(sliding.Y)},
			}
			if places[pixel] == 0 {
				dabs = append(dabs, d)
				places[pixel] = int32(len(dabs))
			} else if d.height > dabs[places[pixel]-1].height {
				dabs[places[pixel]-1] = d
			}
		})
	}
	return dabs
}

func surfacePanels(title string, blank report.Raster, parts [][]dab) (across, along report.Panel) {
	outward, speed := blank, blank
	speed.Values = slices.Clone(blank.Values)
	heights, sliding := slices.Repeat([]float64{math.Inf(-1)}, len(blank.Values)), make([][2]float32, len(blank.Values))
	for _, part := range parts {
		for _, d := range part {
			if d.height > heights[d.pixel] {
				heights[d.pixel], sliding[d.pixel] = d.height, d.sliding
				outward.Values[d.pixel], speed.Values[d.pixel] = float64(d.outward), float64(d.speed)
			}
		}
	}
	return report.Panel{Title: title, Raster: outward}, report.Panel{Title: title, Raster: speed, Lines: streamlines(speed, sliding)}
}
