package vtu

import (
	"fmt"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// The cell types that need more than a shape.
const (
	emptyCell   = 0
	polyline    = 4
	polygon     = 7
	pixel       = 8
	voxel       = 11
	firstBezier = 75
)

// cellShapes holds VTK's linear, quadratic, Lagrange and Bézier cells by type number. Their corners come first.
var cellShapes = func() map[float64]meshfile.Shape {
	shapes := map[float64]meshfile.Shape{}
	for shape, codes := range map[meshfile.Shape][]float64{
		meshfile.Point:       {emptyCell, 1, 2},
		meshfile.Line:        {3, polyline, 21, 35, 68, 75},
		meshfile.Triangle:    {5, 22, 34, 69, 76},
		meshfile.Quadrangle:  {pixel, 9, 23, 28, 30, 70, 77},
		meshfile.Tetrahedron: {10, 24, 71, 78},
		meshfile.Hexahedron:  {voxel, 12, 25, 29, 33, 72, 79},
		meshfile.Prism:       {13, 26, 31, 32, 73, 80},
		meshfile.Pyramid:     {14, 27, 37, 74, 81},
	} {
		for _, code := range codes {
			shapes[code] = shape
		}
	}
	return shapes
}()

// shapeOf returns the shape of a cell that has a type and a number of points.
func shapeOf(code float64, points int) (meshfile.Shape, error) {
	const lastLinear, convexPointSet, polyhedron = 14, 41, 42
	shape, known := cellShapes[code]
	switch {
	case code == polyline && points != 2:
		return meshfile.Point, nil // it is no face of any cell
	case code == polygon && points == 3:
		return meshfile.Triangle, nil
	case code == polygon && points == 4:
		return meshfile.Quadrangle, nil
	case code == polygon, code == convexPointSet, code == polyhedron:
		return 0, fmt.Errorf("is a general polygon or polyhedron (type %g), which is not supported: "+
			"mesh with tetrahedra, pyramids, prisms or hexahedra", code)
	case !known:
		return 0, fmt.Errorf("has type %g, which is not supported: the cells must be triangles, quadrangles, tetrahedra, pyramids, prisms or hexahedra", code)
	case shape.Dimension() >= 1 && (points < shape.Corners() || points > shape.Corners() && code <= lastLinear):
		return 0, fmt.Errorf("is a %v (type %g), but has %d points", shape, code, points)
	}
	return shape, nil
}

// cellList holds the points of each cell of a piece.
type cellList struct{ ends, points []float64 }

func (l cellList) of(cell int) []float64 {
	if cell == 0 {
		return l.points[:int(l.ends[0])]
	}
	return l.points[int(l.ends[cell-1]):int(l.ends[cell])]
}

// readCells decodes n cells, and checks that they use only the piece's points.
func (d *document) readCells(list arrays, n, points int) (cellList, error) {
	ends, err := d.required(list, "offsets", n)
	if err != nil {
		return cellList{}, err
	}
	total := 0
	for cell, x := range ends {
		end, valid := asIndex(x, meshfile.MaxBytes)
		if !valid || end < total {
			return cellList{}, fmt.Errorf("cell %d ends at offset %.0f, after one that ends at %d", cell, x, total)
		}
		total = end
	}
	connectivity, err := d.required(list, "connectivity", total)
	if err != nil {
		return cellList{}, err
	}
	cells := cellList{ends, connectivity}
	for cell := range n {
		for _, x := range cells.of(cell) {
			if _, valid := asIndex(x, points); !valid {
				return cellList{}, fmt.Errorf("cell %d uses point %.15g, but the piece has %d, counted from 0", cell, x, points)
			}
		}
	}
	return cells, nil
}

func (d *document) readPoints(p *piece) ([][3]float64, error) {
	n, err := count("NumberOfPoints", p.NumberOfPoints)
	if err != nil || n == 0 {
		return nil, err
	}
	if len(p.Points) == 0 {
		return nil, fmt.Errorf("the piece claims %d points, but has no array of them", n)
	}
	values, err := d.values(&p.Points[0], 3*n)
	if err != nil {
		return nil, err
	}
	points := make([][3]float64, n)
	for i := range points {
		points[i] = [3]float64(values[3*i:])
	}
	return points, nil
}
