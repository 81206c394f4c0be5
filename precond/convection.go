package precond

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// ConvectionAMG is algebraic multigrid for matrices A = ν·S + C, where the
// diffusion S is fixed and symmetric, and the convection C, which should be
// stabilised, changes and is not symmetric.
//
// The aggregates and the prolongations P are those of S, built once. A coarse
// matrix is ν·PᵀS·P + TᵀC·T, with the unsmoothed prolongation T. The jumps of T
// between aggregates act as upwinding, so coarse levels stay stable although
// their cell Péclet numbers grow.
type ConvectionAMG[T vec.Float] struct {
	settings AMGSettings
	grids    []grid[T]
}

// NewConvectionAMG prepares the levels of a diffusion matrix, which it keeps. Collective.
func NewConvectionAMG[T vec.Float](diffusion *sparse.Matrix, s AMGSettings) *ConvectionAMG[T] {
	s = s.withDefaults(diffusion)
	m := &ConvectionAMG[T]{s, coarsen[T](diffusion, s)}
	for i := range m.grids {
		m.grids[i].level = nil
	}
	return m
}

// Cycles returns a cycle for A = viscosity·S + convection, and its transpose,
// which is a cycle for Aᵀ. It does not keep the matrix. Collective.
func (m *ConvectionAMG[T]) Cycles(viscosity float64, convection *sparse.Matrix) (forward, transposed Solver[T]) {
	var grids, transposedGrids []grid[T]
	for _, g := range m.grids {
		f, t := g.withMatrix(sparse.Add(viscosity, g.matrix, 1, convection), viscosity)
		grids, transposedGrids = append(grids, f), append(transposedGrids, t)
		if g.tentative != nil {
			convection = sparse.Mul(g.tentative.Transpose(), sparse.Mul(convection, g.tentative))
		}
	}
	return cycle(grids, m.settings), cycle(transposedGrids, m.settings)
}

// withMatrix returns the grid with a and with aᵀ in place of its own matrix, which
// a holds scale times.
func (g grid[T]) withMatrix(a *sparse.Matrix, scale float64) (forward, transposed grid[T]) {
	forward, transposed = g, g
	if g.direct != nil {
		inverse := denseInverse(a, scale*g.floor)
		forward.direct, transposed.direct = newDirect[T](inverse), newDirect[T](inverse.Transpose())
		return forward, transposed
	}
	at := a.Transpose()
	symmetric := sparse.Add(0.5, a, 0.5, at)
	how := sparse.Packing{Inverse: dampedInverse(symmetric, sparse.Add(0.5, a, -0.5, at), scale*g.floor), Half: g.half}
	forward.level, transposed.level = packLevel[T](a, how), packLevel[T](at, how)
	// A smaller bound than that of the diffusion would undo the damping.
	forward.largest = max(g.largest, LargestEigenvalue(a.Comm(), packLevel[T](symmetric, how), g.keys))
	transposed.largest = forward.largest
	return forward, transposed
}

// dampedInverse returns the inverse diagonal blocks of the symmetric part, each
// divided by 1 + k², where k is the sum of the row's skew couplings relative to
// its diagonal. A sweep of weight w damps an eigenvalue λ if w·|λ|² < 2·Re λ, and
// |λ|² grows like 1 + k², so a smoother made for real eigenvalues stays stable.
func dampedInverse(symmetric, skew *sparse.Matrix, floor float64) []float64 {
	n, blocks := blockSize(symmetric), symmetric.Diagonal()
	strengths, _ := couplings(skew, scalarDiagonal(blocks, n, floor))
	invertBlocks(blocks, n, floor)
	for i := range skew.Rows().Local() {
		columns, _ := skew.Row(i)
		k := 0.0
		for _, s := range strengths[:len(columns)] {
			k += float64(s)
		}
		strengths = strengths[len(columns):]
		floats.Scale(1/(1+k*k/float64(n)), blocks[i*n*n:][:n*n]) // an identity block has strength √n
	}
	return blocks
}
