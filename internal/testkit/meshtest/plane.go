package meshtest

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/mesh"
)

// Square returns a partitioned mesh of the unit square, with two triangles in each cell,
// after moving its points. The sides xmin, xmax, ymin and ymax have the tags 1 to 4, and
// the lower half of the line x = ½ the tag 5. The diagonals point to the nearest corner.
func Square(c *dist.Comm, nx, ny int32, move func(x [2]float64) [2]float64) *mesh.Mesh {
	a := mesh.PlaneArrays{}
	for i, name := range []string{"xmin", "xmax", "ymin", "ymax", "baffle"} {
		a.Curves = append(a.Curves, mesh.Curve{Group: mesh.Group{Tag: i + 1, Name: name}})
	}
	add := func(tag int, on bool, from, to int32) {
		if on {
			a.Curves[tag-1].Edges = append(a.Curves[tag-1].Edges, [2]int32{from, to})
		}
	}
	for v := range (nx + 1) * (ny + 1) {
		i, j, up, right := v/(ny+1), v%(ny+1), v+1, v+ny+1
		a.Points = append(a.Points, move([2]float64{float64(i) / float64(nx), float64(j) / float64(ny)}))
		add(1, i == 0 && j < ny, v, up)
		add(2, i == nx && j < ny, v, up)
		add(3, j == 0 && i < nx, v, right)
		add(4, j == ny && i < nx, v, right)
		add(5, 2*i == nx && 2*j < ny, v, up)
		switch {
		case i == nx || j == ny:
		case (2*i < nx) == (2*j < ny):
			a.Triangles = append(a.Triangles, [3]int32{v, right, right + 1}, [3]int32{v, right + 1, up})
		default:
			a.Triangles = append(a.Triangles, [3]int32{v, right, up}, [3]int32{right, right + 1, up})
		}
	}
	m, err := mesh.NewPlane(c, a)
	if err != nil {
		panic(err)
	}
	return m.Partition()
}

// Ball returns a partitioned mesh of the unit ball or disc, made of a box with an even
// number of cells each way, and with the tags of its sides. Its boundary is curved.
func Ball(c *dist.Comm, cells int, plane bool) *mesh.Mesh {
	m := mesh.Box(c, [3]int{cells, cells, cells}, [3]float64{1, 1, 1})
	shape := simplex.Of(plane)
	if plane {
		m = Square(c, int32(cells), int32(cells), func(x [2]float64) [2]float64 { return x })
	}
	for v, x := range m.Points {
		reach := 0.0
		for k := range shape.Dimension {
			x[k] = 2*x[k] - 1
			reach = max(reach, math.Abs(x[k]))
		}
		m.Points[v] = space3.Scale(reach, space3.Unit(x))
	}
	bulges := map[[2]int64][3]float64{}
	for _, f := range m.Faces {
		for _, node := range shape.Sides[f.Side][shape.Dimension:] {
			ends, corners := shape.Edges[node-shape.Corners], m.Corners(int(f.Tet))
			a, b := corners[ends[0]], corners[ends[1]]
			middle := m.Middle(a, b)
			bulges[[2]int64{min(m.IDs[a], m.IDs[b]), max(m.IDs[a], m.IDs[b])}] = space3.Sub(space3.Unit(middle), middle)
		}
	}
	m.Bulges = bulges
	return m.Partition()
}
