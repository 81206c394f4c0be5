package report

import (
	"fmt"
	"image/color"
	"io"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Plot is a line plot. It leaves out points that are not finite, or not positive on a logarithmic axis.
type Plot struct {
	Title, XLabel, YLabel, Caption string
	LogX, LogY                     bool
	// FromZero makes a linear y axis include 0.
	FromZero bool
	// XTicks places the labels of the x axis, for example at the rank counts of a study.
	XTicks []float64
	Series []Series
}

// Series is one curve. It is in the legend if it has a name.
type Series struct {
	Name            string
	X, Y            []float64
	Markers, Dashed bool
	// Unjoined draws markers and no line.
	Unjoined bool
	// Fine makes the markers dots, for a cloud of points.
	Fine bool
}

// lineColours is Okabe and Ito's set, which colour-blind readers can tell apart.
var lineColours = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {60, 60, 60, 255},
}

var markerShapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}}

const plotWidth, plotHeight, legendRow vg.Length = 370, 240, 13

// WritePNG writes the plot as an image of its own.
func (spec Plot) WritePNG(w io.Writer) error { return spec.figure().png(w) }

func (spec Plot) figure() figure {
	p := newPlot(spec.Title, spec.XLabel, spec.YLabel)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	var legendHeight vg.Length
	legend := p.Legend
	for i, s := range spec.Series {
		if len(s.X) != len(s.Y) {
			return figure{err: fmt.Errorf("plot %q: series %q has %d x and %d y", spec.Title, s.Name, len(s.X), len(s.Y))}
		}
		if thumbnails := spec.addSeries(p, i); s.Name != "" && thumbnails != nil {
			legend.Add(s.Name, thumbnails...)
			legendHeight += legendRow
		}
	}
	if spec.FromZero && !spec.LogY {
		p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
	}
	fitAxis(&p.X, spec.LogX)
	fitAxis(&p.Y, spec.LogY)
	if len(spec.XTicks) > 0 {
		p.X.Tick.Marker = ticksAt(spec.XTicks, p.X)
	}
	// The legend stands under the plot, where it hides no curve.
	legend.Left, legend.Top, legend.XOffs, legend.Padding = true, true, 40, 2
	return figure{width: plotWidth, height: plotHeight + legendHeight, paint: func(c draw.Canvas) {
		p.Draw(draw.Crop(c, 2, -8, legendHeight+4, -4))
		legend.Draw(draw.Crop(c, 0, 0, 0, -plotHeight))
	}}
}

// addSeries draws a series and returns its signs for the legend, or nil if nothing of it can be shown.
func (spec Plot) addSeries(p *plot.Plot, i int) (signs []plot.Thumbnailer) {
	s, colour := spec.Series[i], lineColours[i%len(lineColours)]
	shown := func(x float64, logarithmic bool) bool { return isFinite(x) && (!logarithmic || x > 1e-290) }
	var points plotter.XYs
	for k, x := range s.X {
		if shown(x, spec.LogX) && shown(s.Y[k], spec.LogY) {
			points = append(points, plotter.XY{X: x, Y: s.Y[k]})
		}
	}
	if len(points) == 0 {
		return nil
	}
	if !s.Unjoined {
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: colour, Width: 1.5}}
		if s.Dashed {
			line.Dashes = []vg.Length{5, 3}
		}
		p.Add(line)
		signs = append(signs, line)
	}
	if s.Markers || s.Unjoined || len(points) == 1 {
		markers := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 2.8, Shape: markerShapes[i%len(markerShapes)]}}
		if s.Fine {
			markers.Radius, markers.Shape = 1, draw.BoxGlyph{}
		}
		p.Add(markers)
		signs = append(signs, markers)
	}
	return signs
}

func fitAxis(axis *plot.Axis, logarithmic bool) {
	if axis.Min > axis.Max { // no data
		axis.Min, axis.Max = 1, 10
	}
	axis.Min, axis.Max = widen(axis.Min, axis.Max)
	if logarithmic {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
}

func ticksAt(values []float64, axis plot.Axis) (ticks plot.ConstantTicks) {
	for _, x := range values {
		if x >= axis.Min && x <= axis.Max {
			ticks = append(ticks, plot.Tick{Value: x, Label: strconv.FormatFloat(x, 'g', 6, 64)})
		}
	}
	return ticks
}
