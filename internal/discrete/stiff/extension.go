package stiff

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// Extension carries the velocities of some boundary nodes into their groups, with the least
// energy. A step that stopped dead at a thin cell would cost as much more as the cell is thin.
type Extension struct {
	*Solver
	coupling, couplingT *sparse.Packed[float32]
	boundary            []float32
}

// Extension returns that from some nodes, for the form that the solver inverts. Collective.
func (g *Solver) Extension(form Form, from *fem.Numbering) *Extension {
	builder, block := sparse.NewBuilder(g.layout, from.Layout, sparse.Shape{Rows: 3, Cols: 3}), make([]float64, 9)
	g.groups.eachPair(func(t *fem.Cell, nodes []int32, a, b int) {
		if column := from.Position[nodes[b]]; column >= 0 {
			clear(block)
			form(block, t, a, b)
			builder.Add(g.index[nodes[a]], from.Global[column], block...)
		}
	})
	coupling := builder.Matrix()
	return &Extension{
		g, sparse.Pack[float32](coupling, sparse.Packing{}), sparse.Pack[float32](coupling.Transpose(), sparse.Packing{}),
		make([]float32, 3*from.Layout.Local()),
	}
}

// Extend sets the groups' nodes in a field, from three numbers for each boundary node. Collective.
func (e *Extension) Extend(field, boundary []float64) {
	vec.Convert(e.boundary, boundary)
	e.coupling.MulAdd(e.work, nil, -1, e.boundary)
	e.solve()
	scatter(e.Layout, field, e.work)
}

// ExtendT is the transpose of Extend. Collective.
func (e *Extension) ExtendT(boundary, field []float64) {
	gather(e.Layout, e.work, field)
	e.solve()
	e.couplingT.MulAdd(e.boundary, nil, -1, e.work)
	vec.Convert(boundary, e.boundary)
}
