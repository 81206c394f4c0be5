package report

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Fields is one or more pictures with one colour bar. They are drawn to scale, unless
// that would make them too thin to read.
type Fields struct {
	// Label names the quantity on the colour bar.
	Label, XLabel, YLabel, Caption string
	// FromZero makes the colour scale include 0.
	FromZero bool
	Panels   []Panel
}

// Panel is the picture of one field.
type Panel struct {
	Title string
	Raster
	// Lines are drawn over the field, each with an arrow halfway along it.
	Lines [][][2]float64
}

// WritePNG writes the pictures as an image of their own.
func (f Fields) WritePNG(w io.Writer) error { return f.figure().png(w) }

// A colourScale maps a range of values to colours of rising luminance.
type colourScale struct {
	low, high float64
	colours   []color.NRGBA
}

func (f Fields) scale() (colourScale, error) {
	s := colourScale{low: math.Inf(1), high: math.Inf(-1)}
	for _, p := range f.Panels {
		if p.Columns < 1 || p.Rows < 1 || len(p.Values) != p.Columns*p.Rows || !(p.Upper[0] > p.Lower[0] && p.Upper[1] > p.Lower[1]) {
			return s, fmt.Errorf("field %q has %d values for %d × %d cells from %g to %g", p.Title, len(p.Values), p.Columns, p.Rows, p.Lower, p.Upper)
		}
		for _, v := range p.Values {
			if isFinite(v) {
				s.low, s.high = min(s.low, v), max(s.high, v)
			}
		}
	}
	if f.FromZero || s.low > s.high {
		s.low, s.high = min(s.low, 0), max(s.high, 0)
	}
	s.low, s.high = widen(s.low, s.high)
	ramp, err := moreland.NewLuminance([]color.Color{
		color.RGBA{40, 16, 80, 255}, color.RGBA{52, 84, 148, 255}, color.RGBA{34, 146, 144, 255},
		color.RGBA{104, 200, 100, 255}, color.RGBA{250, 232, 60, 255},
	})
	if err != nil {
		return s, err
	}
	ramp.SetMax(1)
	for _, c := range ramp.Palette(129).Colors() {
		r, g, b, _ := c.RGBA()
		s.colours = append(s.colours, color.NRGBA{uint8(r >> 8), uint8(g >> 8), uint8(b >> 8), 255})
	}
	return s, nil
}

// picture colours a raster. A coarse one is enlarged, since a browser would blur its cells.
func (s colourScale) picture(r Raster) *plotter.Image {
	zoom := max(1, min(maxColumns/r.Columns, maxRows/r.Rows))
	width, height := zoom*r.Columns, zoom*r.Rows
	pixels := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			if v := r.Values[y/zoom*r.Columns+x/zoom]; isFinite(v) {
				pixels.SetNRGBA(x, height-1-y, s.colours[int((v-s.low)/(s.high-s.low)*float64(len(s.colours)-1)+0.5)])
			}
		}
	}
	return plotter.NewImage(pixels, r.Lower[0], r.Lower[1], r.Upper[0], r.Upper[1])
}

func (s colourScale) bar(label string) *plot.Plot {
	r := Raster{Lower: [2]float64{s.low, 0}, Upper: [2]float64{s.high, 1}, Columns: len(s.colours), Rows: 1}
	for i := range r.Columns {
		r.Values = append(r.Values, r.Centre(i, 0)[0])
	}
	p := newPlot("", label, "")
	p.Add(s.picture(r))
	p.HideY()
	return p
}

const pageWidth, barWidth, barHeight, panelGap vg.Length = 750, 280, 46, 8

func (f Fields) figure() figure {
	scale, err := f.scale()
	if err != nil || len(f.Panels) == 0 {
		return figure{width: 1, height: 1, paint: func(draw.Canvas) {}, err: err}
	}
	// Long pictures are stacked, and others stand in pairs.
	const long, thinnest = 0.45, 0.06
	first := f.Panels[0]
	aspect := vg.Length(max(thinnest, min((first.Upper[1]-first.Lower[1])/(first.Upper[0]-first.Lower[0]), 1/thinnest)))
	columns, width := 1, pageWidth
	if aspect > long {
		columns, width = min(2, len(f.Panels)), plotWidth
	}
	plots := make([]*plot.Plot, len(f.Panels))
	for i, panel := range f.Panels {
		plots[i] = newPlot(panel.Title, f.XLabel, f.YLabel)
		plots[i].Add(scale.picture(panel.Raster), arrowedLines(panel.Lines))
	}
	size := fit(plots[0], width-2*panelGap, aspect)
	height, rows := size.Y+panelGap, (len(plots)+columns-1)/columns
	return figure{width: vg.Length(columns) * width, height: vg.Length(rows)*height + barHeight, paint: func(c draw.Canvas) {
		centred := func(x, top vg.Length, size vg.Point) draw.Canvas {
			corner := vg.Point{X: x - size.X/2, Y: top - size.Y}
			return draw.Canvas{Canvas: c, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(size)}}
		}
		for i, p := range plots {
			p.Draw(centred((vg.Length(i%columns)+0.5)*width, c.Max.Y-vg.Length(i/columns)*height-panelGap/2, size))
		}
		scale.bar(f.Label).Draw(centred(c.Center().X, barHeight, vg.Point{X: barWidth, Y: barHeight - 4}))
	}}
}

// fit returns the largest size, up to a square of the given width, at which a plot's data area has the given aspect.
func fit(p *plot.Plot, width, aspect vg.Length) vg.Point {
	size := vg.Point{X: width, Y: width}
	for range 3 { // the margins depend a little on the size
		margins := size.Sub(p.DataCanvas(draw.Canvas{Rectangle: vg.Rectangle{Max: size}}).Size())
		data := min(width-margins.X, (width-margins.Y)/aspect)
		size = margins.Add(vg.Point{X: data, Y: data * aspect})
	}
	return size
}

type arrowedLines [][][2]float64

// Plot implements [plot.Plotter].
func (lines arrowedLines) Plot(c draw.Canvas, p *plot.Plot) {
	const arrow = 2.6
	style := draw.LineStyle{Color: color.NRGBA{255, 255, 255, 190}, Width: 0.55}
	x, y := p.Transforms(&c)
	for _, line := range lines {
		if len(line) < 2 {
			continue
		}
		points := make([]vg.Point, len(line))
		for i, at := range line {
			points[i] = vg.Point{X: x(at[0]), Y: y(at[1])}
		}
		c.StrokeLines(style, points)
		tip := points[len(points)/2]
		back := points[len(points)/2-1].Sub(tip)
		if length := vg.Length(math.Hypot(float64(back.X), float64(back.Y))); length > 0 {
			back = back.Scale(arrow / length)
			side := vg.Point{X: -back.Y, Y: back.X}.Scale(0.6)
			c.FillPolygon(style.Color, []vg.Point{tip.Sub(back), tip.Add(back).Add(side), tip.Add(back).Sub(side)})
		}
	}
}
