package report

import (
	"image"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Body is a closed surface within a box, drawn shaded from two opposite corners with z upwards.
type Body struct {
	Caption string
	Box     r3.Box
	Parts   []BodyPart
}

// BodyPart has a colour of its own, and is in the legend. Its triangles are anticlockwise from outside.
type BodyPart struct {
	Name      string
	Triangles []r3.Triangle
}

// WritePNG writes the picture as an image of its own.
func (b Body) WritePNG(w io.Writer) error { return b.figure().png(w) }

// Body adds the picture of one.
func (p *Page) Body(b Body) { p.addFigure(b.figure(), b.Caption) }

func partColour(part int) color.RGBA {
	if part == 0 {
		return color.RGBA{150, 185, 220, 255}
	}
	return lineColours[part%len(lineColours)]
}

func (b Body) figure() figure {
	const size, legendWidth vg.Length = 325, 100
	eyes := []r3.Vec{{X: -0.55, Y: -1, Z: 1}, {X: 1, Y: 0.45, Z: -0.45}}
	return figure{width: 2*size + legendWidth, height: size, paint: func(c draw.Canvas) {
		for i, eye := range eyes {
			corner := c.Min.Add(vg.Point{X: vg.Length(i) * size})
			b.newCamera(eye).paint(c, vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: size, Y: size})}, b)
		}
		legend := newPlot("", "", "").Legend
		legend.Left, legend.Top, legend.Padding = true, true, 2
		for i, part := range b.Parts {
			legend.Add(part.Name, &plotter.Polygon{Color: partColour(i)})
		}
		legend.Draw(draw.Crop(c, 2*size, 0, 0, -size/4))
	}}
}

// camera projects the box into the unit square, with the depth towards the eye as a third coordinate.
type camera struct {
	right, up, back, centre r3.Vec
	scale                   float64
}

func (b Body) newCamera(eye r3.Vec) camera {
	const margin = 0.06
	c := camera{back: r3.Unit(eye), right: r3.Unit(r3.Cross(r3.Vec{Z: 1}, eye)), centre: b.Box.Center(), scale: 1}
	c.up = r3.Cross(c.back, c.right)
	reach := 0.0
	for _, corner := range b.Box.Vertices() {
		offset := c.turn(r3.Sub(corner, c.centre))
		reach = max(reach, offset.X, offset.Y)
	}
	c.scale = (0.5 - margin) / reach
	return c
}

func (c camera) turn(v r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(v, c.right), Y: r3.Dot(v, c.up), Z: r3.Dot(v, c.back)}
}

func (c camera) project(x r3.Vec) r3.Vec {
	return r3.Add(r3.Scale(c.scale, c.turn(r3.Sub(x, c.centre))), r3.Vec{X: 0.5, Y: 0.5})
}

// paint draws the box's edges, with the axes named at those from its lowest corner, and the body over them.
func (c camera) paint(canvas draw.Canvas, frame vg.Rectangle, b Body) {
	place := func(x r3.Vec) vg.Point {
		at := c.project(x)
		return frame.Min.Add(vg.Point{X: vg.Length(at.X), Y: vg.Length(at.Y)}.Scale(frame.Size().X))
	}
	label := newPlot("", "", "").X.Label.TextStyle
	corners := b.Box.Vertices()
	for i, from := range corners {
		for _, to := range corners[:i] {
			along := r3.Sub(to, from)
			axis := slices.Index([]bool{along.Y == 0 && along.Z == 0, along.X == 0 && along.Z == 0, along.X == 0 && along.Y == 0}, true)
			if axis >= 0 {
				canvas.StrokeLines(draw.LineStyle{Color: color.Gray{Y: 190}, Width: 0.6}, []vg.Point{place(from), place(to)})
			}
			if axis >= 0 && to == b.Box.Min {
				canvas.FillText(label, place(from), "xyz"[axis:axis+1])
			}
		}
	}
	canvas.DrawImage(frame, c.render(b))
}

// render keeps the nearest triangle at each pixel, and shades it by normals that are smooth within each part.
func (c camera) render(b Body) image.Image {
	const pixels, ambient = 900, 0.35
	light := r3.Unit(r3.Vec{X: -0.35, Y: 0.5, Z: 1})
	depth := Raster{Upper: [2]float64{1, 1}, Columns: pixels, Rows: pixels, Values: slices.Repeat([]float64{math.Inf(-1)}, pixels*pixels)}
	picture := image.NewNRGBA(image.Rect(0, 0, pixels, pixels))
	for i, part := range b.Parts {
		normals, colour := map[r3.Vec]r3.Vec{}, partColour(i)
		for _, t := range part.Triangles {
			for _, x := range t {
				normals[x] = r3.Add(normals[x], c.turn(t.Normal()))
			}
		}
		for _, t := range part.Triangles {
			var flat [3][2]float64
			var heights, lit r3.Vec
			for k, to := range [3][2]*float64{{&heights.X, &lit.X}, {&heights.Y, &lit.Y}, {&heights.Z, &lit.Z}} {
				at := c.project(t[k])
				flat[k], *to[0], *to[1] = [2]float64{at.X, at.Y}, at.Z, max(r3.Dot(r3.Unit(normals[t[k]]), light), 0)
			}
			depth.Cover(flat, func(pixel int, l [3]float64) {
				weights := r3.Vec{X: l[0], Y: l[1], Z: l[2]}
				if height := r3.Dot(weights, heights); height > depth.Values[pixel] {
					depth.Values[pixel] = height
					shade := func(v uint8) uint8 { return uint8(float64(v) * (ambient + (1-ambient)*r3.Dot(weights, lit))) }
					picture.SetNRGBA(pixel%pixels, pixels-1-pixel/pixels, color.NRGBA{shade(colour.R), shade(colour.G), shade(colour.B), 255})
				}
			})
		}
	}
	return picture
}
