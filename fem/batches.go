package fem

import (
	"math"

	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/vec"
)

// batches are cells of one kind, laid out for the kernels.
type batches[T vec.Float] struct {
	cell      element.Cell
	cells     []int32
	nodes     []element.Row[uint32]
	geometry  []element.Row[T]
	arguments *element.Arguments[T] // of the running kernel, which would make a term escape to the heap
}

func (b *batches[T]) count() int { return len(b.nodes) / b.cell.NodeRows() }

// kinds returns the space's straight and its curved cell.
func (s *Space) kinds() (straight, curved element.Cell) {
	if s.Plane {
		return element.Triangle, element.CurvedTriangle
	}
	return element.Tetrahedron, element.CurvedTetrahedron
}

// newBatches lays out the nodes of some cells, and leaves their geometry zero.
func newBatches[T vec.Float](s *Space, kind element.Cell, cells []int32) batches[T] {
	count := (len(cells) + element.Lanes - 1) / element.Lanes
	b := batches[T]{
		cell: kind, cells: cells, arguments: new(element.Arguments[T]),
		nodes: make([]element.Row[uint32], count*kind.NodeRows()), geometry: make([]element.Row[T], count*kind.GeometryRows()),
	}
	for i := range count * element.Lanes {
		rows, lane := b.nodes[i/element.Lanes*kind.NodeRows():][:kind.NodeRows()-1], i%element.Lanes
		if i < len(cells) {
			for a, n := range s.Nodes(int(cells[i])) {
				rows[a][lane] = 4 * uint32(n)
			}
			continue
		}
		for a := range rows { // unused lanes point to the spare node
			rows[a][lane] = 4 * uint32(len(s.Points))
		}
	}
	kind.PlanPrefetches(b.nodes, len(s.Points)+1)
	return b
}

// setGeometry gives the i-th cell its volume and its ∇λ at one point.
func (b *batches[T]) setGeometry(i, point, dimension int, volume float64, gradients *[simplex.MaxCorners][3]float64) {
	rows := b.geometry[i/element.Lanes*b.cell.GeometryRows()+point*(dimension*dimension+1):]
	lane, root := i%element.Lanes, math.Sqrt(volume)
	for k := range dimension {
		for d := range dimension {
			rows[k*dimension+d][lane] = T(root * gradients[1+k][d])
		}
	}
	rows[dimension*dimension][lane] = T(root)
}

// straightBatches takes all the cells for straight.
func straightBatches[T vec.Float](s *Space, cells []int32) batches[T] {
	kind, _ := s.kinds()
	b, dimension := newBatches[T](s, kind, cells), s.shape().Dimension
	var t Cell
	for i, e := range cells {
		s.measure(&t, int(e))
		b.setGeometry(i, 0, dimension, t.Volume, &t.Gradients)
	}
	return b
}

func curvedBatches(s *Space, cells []int32) batches[float64] {
	_, kind := s.kinds()
	b := newBatches[float64](s, kind, cells)
	for i, e := range cells {
		shape := s.mapOf(s.shape(), s.Nodes(int(e)))
		for point, p := range shape.Rule {
			volume, gradients := shape.Gradients(p.Lambda)
			b.setGeometry(i, point, shape.Dimension, p.Weight*volume, &gradients)
		}
	}
	return b
}

// eachOffset visits the offset in a field of each node of each lane.
func (b *batches[T]) eachOffset(visit func(offset uint32)) {
	height := b.cell.NodeRows()
	for row := range b.nodes {
		if row%height == height-1 {
			continue
		}
		for _, offset := range &b.nodes[row] {
			visit(offset)
		}
	}
}

// run takes a range of the batches in chunks, so that later terms find them in the cache.
func (b *batches[T]) run(s *Space, terms []Term[T], first, end int) {
	const chunkRows = 320 // of geometry
	nodes, geometry := b.cell.NodeRows(), b.cell.GeometryRows()
	for chunk := chunkRows / geometry; first < end; first += chunk {
		last := min(first+chunk, end)
		for i := range terms {
			if t := &terms[i]; t.kernel != nil {
				*b.arguments = t.fields
				t.kernel.For(b.cell, s.set)(b.nodes[first*nodes:last*nodes], b.geometry[first*geometry:last*geometry], t.cells.rows(b, first), b.arguments)
			}
		}
	}
}

func (b *batches[T]) flops(k *element.Kernel[T]) int {
	return k.Flops(b.cell) * element.Lanes * b.count()
}
