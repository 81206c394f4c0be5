// Package measured compares a quadratic velocity with measurements at points, of which there may be millions.
//
// A field has four entries for each node, and the first three are its velocity.
package measured

import (
	"math"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// Point is a measurement at some barycentric coordinates. A component that is NaN was not measured.
type Point struct {
	At       [4]float64
	Velocity [3]float64
	Weight   float64
}

// cell has the nodes of one with some points: its corners, and then the middles of its edges.
type cell struct {
	nodes  [10]int32
	points int32
}

var edges = [...][2]int{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}}

// The kernels read the nodes of so many cells beyond the last.
const cellsAhead = 4

// Points holds measurements, cell by cell.
type Points struct {
	// All is in the order of their adding.
	All            []Point
	cells          []cell
	corners, nodes int
}

// New returns room for at most so many points, in at most so many triangles or tetrahedra.
func New(corners, points, cells int) *Points {
	return &Points{make([]Point, 0, points), make([]cell, 0, min(points, cells)+cellsAhead), corners, corners * (corners + 1) / 2}
}

// AddCell begins the points of the cell with some nodes. At least one must follow.
func (p *Points) AddCell(nodes []int32) {
	p.cells = p.cells[:len(p.cells)+1]
	copy(p.cells[len(p.cells)-1].nodes[:], nodes)
}

// Add puts a point into the last cell.
func (p *Points) Add(point Point) {
	p.All = append(p.All, point)
	p.cells[len(p.cells)-1].points++
}

// Each yields the points, with the nodes of their cells.
func (p *Points) Each(yield func(point *Point, nodes []int32) bool) {
	rest := p.All
	for c := range p.cells {
		cell := &p.cells[c]
		for i := range cell.points {
			if !yield(&rest[i], cell.nodes[:p.nodes]) {
				return
			}
		}
		rest = rest[cell.points:]
	}
}

var vectorised = simd.Chosen() != simd.Portable

// Pull returns Σ weight·(x − share·measured)², and adds to y its derivative in x times scale/2.
func (p *Points) Pull(y, x []float64, share, scale float64) float64 {
	switch {
	case len(p.All) == 0 || !vectorised:
		return p.pullPortable(y, x, share, scale)
	case p.corners == 3:
		return pull3(&y[0], &x[0], &p.cells[0].nodes[0], len(p.cells), &p.All[0].At[0], share, scale)
	default:
		return pull4(&y[0], &x[0], &p.cells[0].nodes[0], len(p.cells), &p.All[0].At[0], share, scale)
	}
}

func (p *Points) pullPortable(y, x []float64, share, scale float64) (cost float64) {
	for point, nodes := range p.Each {
		basis := p.basis(point)
		fitted := interpolate(x, nodes, &basis)
		for k, velocity := range point.Velocity {
			if math.IsNaN(velocity) {
				continue
			}
			miss := fitted[k] - share*velocity
			cost += point.Weight * miss * miss
			for a, n := range nodes {
				y[4*int(n)+k] += scale * point.Weight * miss * basis[a]
			}
		}
	}
	return cost
}

// Velocity returns that of a field at a point.
func (p *Points) Velocity(field []float64, point *Point, nodes []int32) [3]float64 {
	basis := p.basis(point)
	return interpolate(field, nodes, &basis)
}

// Overlap returns, for each component, Σ weight·φa·φb over the points of a cell that measure it, for two of its nodes.
func (p *Points) Overlap(points []Point, a, b int) (sums [3]float64) {
	for i := range points {
		point := &points[i]
		product := point.Weight * p.shape(point, a) * p.shape(point, b)
		for k, velocity := range &point.Velocity {
			if !math.IsNaN(velocity) {
				sums[k] += product
			}
		}
	}
	return sums
}

// shape returns the basis function of a node at a point.
func (p *Points) shape(point *Point, node int) float64 {
	if node < p.corners {
		return point.At[node] * (2*point.At[node] - 1)
	}
	ends := &edges[node-p.corners]
	return 4 * point.At[ends[0]] * point.At[ends[1]]
}

func (p *Points) basis(point *Point) (basis [10]float64) {
	for node := range p.nodes {
		basis[node] = p.shape(point, node)
	}
	return basis
}

func interpolate(field []float64, nodes []int32, basis *[10]float64) [3]float64 {
	var u, v, w float64
	for a, n := range nodes {
		node := field[4*n : 4*n+3]
		u, v, w = u+basis[a]*node[0], v+basis[a]*node[1], w+basis[a]*node[2]
	}
	return [3]float64{u, v, w}
}
