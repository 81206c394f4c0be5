// Package density works on a number for each cell that tells fluid from solid: it
// smooths that, and finds the surface between the two.
package density

import (
	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// Filter smooths by Helmholtz's equation v − r²Δv = density (Lazarov and Sigmund, 2011), on linear elements.
// It keeps the mean, and gives no value beyond the range of the densities.
type Filter struct {
	space          *fem.Space
	vertices       *fem.Numbering
	volumes        []float64
	matrix         *sparse.Packed[float64]
	cycle          krylov.Operator
	solver         krylov.CG
	halo           *vec.Halo[float64]
	source, smooth []float64 // at the local vertices
}

// NewFilter returns that of a radius in the space's units, on a numbering of all vertices. Collective.
func NewFilter(s *fem.Space, vertices *fem.Numbering, radius float64) *Filter {
	corners := float64(simplex.Of(s.Plane).Corners)
	matrix := s.Assemble(fem.Assembly{
		Rows: vertices, Cols: vertices, Linear: true, Shape: sparse.Shape{Rows: 1, Cols: 1},
		Add: func(block []float64, t *fem.Cell, a, b int) {
			block[0] += radius * radius * t.LinearStiffness(a, b)
			if a == b {
				block[0] += t.Volume / corners
			}
		},
	})
	// Obtuse cells give positive couplings, by which the values could overshoot.
	for i := range len(vertices.Owned()) {
		columns, values := matrix.Row(i)
		for k, j := range columns {
			if int(j) != i && values[k] > 0 {
				matrix.Block(i, int32(i))[0] += values[k]
				values[k] = 0
			}
		}
	}
	f := &Filter{
		space: s, vertices: vertices, matrix: sparse.Pack[float64](matrix, sparse.Packing{}),
		cycle:  precond.AsOperator(precond.NewAMG[float64](matrix, precond.AMGSettings{Keys: vertices.Keys})),
		halo:   vec.NewHalo[float64](vertices.Layout, vertices.Global[len(vertices.Owned()):], 1),
		source: make([]float64, len(vertices.Nodes)), smooth: make([]float64, len(vertices.Nodes)),
	}
	for e := range s.Cells() {
		f.volumes = append(f.volumes, s.Cell(e).Volume)
	}
	return f
}

// Apply filters in place. Collective.
func (f *Filter) Apply(values []float64) {
	floats.Mul(values, f.volumes)
	f.solve(values)
}

// ApplyT applies the transpose. Collective.
func (f *Filter) ApplyT(values []float64) {
	f.solve(values)
	floats.Mul(values, f.volumes)
}

// solve shares each cell's value among its corners as a source, and gives it their mean of the solution.
func (f *Filter) solve(values []float64) {
	const tolerance = 1e-13
	s, position, owned := f.space, f.vertices.Position, len(f.vertices.Owned())
	share := 1 / float64(simplex.Of(s.Plane).Corners)
	defer s.Comm.Enter("density filter").Leave()
	clear(f.source)
	for e, value := range values {
		for _, v := range s.Corners(e) {
			f.source[position[v]] += share * value
		}
	}
	f.halo.Add(f.source, f.source[owned:])
	f.solver.Solve(s.Comm, f.smooth[:owned], f.matrix, f.cycle, f.source[:owned], krylov.Settings{Tolerance: tolerance, Unverified: true})
	f.halo.Update(f.smooth[owned:], f.smooth)
	for e := range values {
		values[e] = 0
		for _, v := range s.Corners(e) {
			values[e] += share * f.smooth[position[v]]
		}
	}
}
