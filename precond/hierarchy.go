package precond

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

const (
	// denseUnknowns is the size up to which a level is solved directly.
	denseUnknowns = 250
	// prolongationWeight is the weight of the sweep that smooths a prolongation, times
	// the bound on the eigenvalues. On tetrahedra it beats the classical 4/3.
	prolongationWeight = 1.6
	// coarseFloor is rounding error in a coarse matrix, which is of unit scale.
	coarseFloor = 1e-13
	// smoothedRange is the ratio of the ends of the interval that a smoother damps.
	smoothedRange = 8
	// halfRange is the ratio of diagonal entries that 16-bit storage can span.
	halfRange = 1e12
)

// grid is one level of a hierarchy. The last has no transfer, and either a
// direct solver or, if nothing in it is strongly coupled, only its smoother.
type grid[T vec.Float] struct {
	matrix  *sparse.Matrix
	keys    []int64
	floor   float64 // diagonal entries up to this size are zero
	half    bool
	direct  Solver[T]
	level   Level[T]
	largest float64 // bounds the eigenvalues of D⁻¹A

	tentative *sparse.Matrix
	transfer  Transfer[T]
}

// coarsen returns the grids of a symmetric matrix, the finest first. Collective.
func coarsen[T vec.Float](a *sparse.Matrix, s AMGSettings) []grid[T] {
	var grids []grid[T]
	place := newPlacement(a, s.Burden)
	for floor := 0.0; a != nil; floor = coarseFloor {
		g := grid[T]{matrix: a, keys: s.Keys, floor: floor}
		if unknowns(a) <= denseUnknowns {
			g.direct = newDirect[T](denseInverse(a, floor))
			return append(grids, g)
		}
		a = g.coarsen(&s, place)
		grids = append(grids, g)
	}
	return grids
}

// coarsen completes the grid, and returns the next matrix, if any. It replaces
// the modes and keys in the settings by those of that matrix.
func (g *grid[T]) coarsen(s *AMGSettings, place *placement) *sparse.Matrix {
	a := g.matrix
	blocks := a.Diagonal()
	diagonal := scalarDiagonal(blocks, blockSize(a), g.floor)
	inverse := invertBlocks(blocks, blockSize(a), g.floor)
	g.half = spread(a.Comm(), diagonal) < halfRange
	g.level = packLevel[T](a, sparse.Packing{Inverse: inverse, Half: g.half})
	g.largest = LargestEigenvalue(a.Comm(), g.level, g.keys)

	strong := strongGraph(a, diagonal, s.Threshold)
	aggregates := strong.aggregate(g.keys)
	if count := aggregates.layout.Global(); count == 0 || count == a.Rows().Global() {
		return nil
	}
	place.charge(a, 2*s.CoarseDegree)
	aggregates.moveTo(place.below(aggregates.layout, s.Modes.Count))
	s.Keys = aggregates.keys
	g.tentative, s.Modes = tentative(a, diagonal, s.Modes, aggregates)
	p := smoothProlongation(a, g.tentative, inverse, prolongationWeight/g.largest)
	if strong.hasLines(a) {
		p = truncate(p, diagonal)
	}
	r := p.Transpose()
	place.charge(p, 1)
	place.charge(r, 1)
	how := sparse.Packing{Half: g.half}
	g.transfer = matrixTransfer[T]{sparse.Pack[T](p, how), sparse.Pack[T](r, how)}
	return sparse.Mul(r, sparse.Mul(a, p))
}

// cycle joins the grids into one solver.
func cycle[T vec.Float](grids []grid[T], s AMGSettings) Solver[T] {
	var solver Solver[T]
	for depth := len(grids) - 1; depth >= 0; depth-- {
		g, degree := grids[depth], s.CoarseDegree
		if depth == 0 {
			degree = s.Degree
		}
		if g.direct != nil {
			solver = g.direct
			continue
		}
		smoother := NewChebyshev(g.level, degree, g.largest/smoothedRange, g.largest)
		if g.transfer == nil {
			solver = smoother
		} else if solver = NewMultigrid(smoother, g.transfer, solver); s.WCycle && depth > 0 {
			solver = newTwice(g.level, solver)
		}
	}
	return solver
}

func unknowns(a *sparse.Matrix) int64 { return a.Rows().Global() * int64(blockSize(a)) }

// scalarDiagonal returns the size of each diagonal entry of n×n blocks, or zero up to the floor.
func scalarDiagonal(blocks []float64, n int, floor float64) []float64 {
	diagonal := make([]float64, len(blocks)/n)
	for i := range diagonal {
		if d := math.Abs(blocks[i*n+i%n]); d > floor {
			diagonal[i] = d
		}
	}
	return diagonal
}

// spread returns the ratio of the largest to the least positive entry. Collective.
func spread(c *dist.Comm, x []float64) float64 {
	largest := []float64{0, 0} // of x and of 1/x
	for _, v := range x {
		if v > 0 {
			largest[0], largest[1] = max(largest[0], v), max(largest[1], 1/v)
		}
	}
	c.Allreduce(dist.Max, largest)
	return largest[0] * largest[1]
}
