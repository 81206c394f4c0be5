package report

import (
	"math"
	"slices"
)

// Raster is a scalar field on a rectangle of equal cells.
type Raster struct {
	Lower, Upper  [2]float64
	Columns, Rows int
	// Values holds the cells row by row, from the lower left. NaN is left blank.
	Values []float64
}

// The most pixels that a picture has each way.
const maxColumns, maxRows = 1400, 700

// NewRaster returns a blank raster of about square pixels, fine enough for the page.
func NewRaster(lower, upper [2]float64) Raster {
	const fewest = 32
	width, height := upper[0]-lower[0], upper[1]-lower[1]
	pixel := max(width/maxColumns, height/maxRows)
	r := Raster{Lower: lower, Upper: upper, Columns: max(fewest, int(width/pixel)), Rows: max(fewest, int(height/pixel))}
	r.Values = slices.Repeat([]float64{math.NaN()}, r.Columns*r.Rows)
	return r
}

// Centre returns the centre of a cell.
func (r Raster) Centre(column, row int) [2]float64 {
	return [2]float64{
		r.Lower[0] + (r.Upper[0]-r.Lower[0])*(float64(column)+0.5)/float64(r.Columns),
		r.Lower[1] + (r.Upper[1]-r.Lower[1])*(float64(row)+0.5)/float64(r.Rows),
	}
}

// Span returns the columns (axis 0) or rows (axis 1) [first, end) that meet an interval.
func (r Raster) Span(axis int, low, high float64) (first, end int) {
	n := float64([2]int{r.Columns, r.Rows}[axis])
	scale := n / (r.Upper[axis] - r.Lower[axis])
	return int(max(0, min((low-r.Lower[axis])*scale, n))), int(max(0, min((high-r.Lower[axis])*scale+1, n)))
}

// Triangles returns the raster of a field that is linear on each triangle.
// Value gives it at a triangle's corners, so it may jump between triangles.
func Triangles(triangles [][3][2]float64, value func(triangle, corner int) float64) Raster {
	if len(triangles) == 0 {
		return Raster{}
	}
	lower, upper := triangles[0][0], triangles[0][0]
	for _, t := range triangles {
		for k := range 2 {
			lower[k], upper[k] = min(lower[k], t[0][k], t[1][k], t[2][k]), max(upper[k], t[0][k], t[1][k], t[2][k])
		}
	}
	r := NewRaster(lower, upper)
	for i, t := range triangles {
		r.Cover(t, func(cell int, l [3]float64) { r.Values[cell] = l[0]*value(i, 0) + l[1]*value(i, 1) + l[2]*value(i, 2) })
	}
	return r
}

// Cover visits the cells whose centres lie in a triangle, with their barycentric coordinates.
func (r Raster) Cover(t [3][2]float64, visit func(cell int, weights [3]float64)) {
	const onTheEdge = -1e-9
	area := func(a, b, c [2]float64) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }
	left, right := r.Span(0, min(t[0][0], t[1][0], t[2][0]), max(t[0][0], t[1][0], t[2][0]))
	bottom, top := r.Span(1, min(t[0][1], t[1][1], t[2][1]), max(t[0][1], t[1][1], t[2][1]))
	whole := area(t[0], t[1], t[2])
	for row := bottom; row < top; row++ {
		for column := left; column < right; column++ {
			p := r.Centre(column, row)
			u, v := area(t[0], p, t[2])/whole, area(t[0], t[1], p)/whole
			if min(u, v, 1-u-v) > onTheEdge {
				visit(row*r.Columns+column, [3]float64{1 - u - v, u, v})
			}
		}
	}
}
