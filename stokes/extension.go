package stokes

import (
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// harmonicExtension adds a coarse level to the preconditioner of the dissipation's
// reduced Hessian. That Hessian is the energy of the flow that a boundary velocity
// drives, and falls with the wavelength. The control block is right only for the
// shortest waves, so on its own the iterations grow with the mesh. For the longer
// waves, each component's harmonic extension stands in for the flow.
type harmonicExtension struct {
	block            krylov.Operator
	cycle            precond.Solver[float32] // for the P1 Laplacian that is free at the controls
	trace, traceT    *sparse.Packed[float32]
	width            int // the components that one cycle extends
	normals, work    []float64
	nodal            []float32
	source, extended []float32
}

const (
	// Over a flat wall the reduced Hessian is 2 to 4 times the wavenumber, and more in a confined flow.
	extensionStiffness = 5
	// A normal velocity must push fluid aside, which costs more than its harmonic extension.
	normalShare = 0.6
)

func newHarmonicExtension(p *Problem, controlled *fem.Numbering, block krylov.Operator) *harmonicExtension {
	viscousCost := p.actuated.viscousCosts()
	h := newLinearCorrection(p, controlled, block, p.space.NumberVertices(p.moves), 0, func(t *fem.Cell, a, b int) float64 {
		return extensionStiffness * viscousCost(t.Index) * t.LinearStiffness(a, b)
	})
	h.normals = p.controlNormals()
	return h
}

// newSurfaceCorrection is the same coarse level for a smooth control whose flow costs some more for each area.
func newSurfaceCorrection(p *Problem, controlled *fem.Numbering, block krylov.Operator, surcharge float64) *harmonicExtension {
	return newLinearCorrection(p, controlled, block, p.space.NumberVertices(p.isControlled), surcharge, func(*fem.Cell, int, int) float64 { return 0 })
}

func newLinearCorrection(p *Problem, controlled *fem.Numbering, block krylov.Operator,
	vertices *fem.Numbering, surcharge float64, inCell func(t *fem.Cell, a, b int) float64,
) *harmonicExtension {
	s := p.space
	// Three components together cost thrice the flops of one, but only its messages.
	width := 1
	if p.isLatencyBound() {
		width = 3
	}
	shape := sparse.Shape{Rows: width, Cols: width}
	laplacian := s.Assemble(fem.Assembly{
		Rows: vertices, Cols: vertices, Linear: true, Shape: shape,
		Add: func(block []float64, t *fem.Cell, a, b int) {
			addDiagonal(block, width, inCell(t, a, b))
		},
		AddFace: func(block []float64, f *fem.Face, a, b int) {
			addDiagonal(block, width, p.actuated.linearCost(f, a, b, surcharge))
		},
	})
	trace := linearTrace(s, controlled, vertices, shape)
	h := &harmonicExtension{
		block: block, width: width, cycle: precond.NewAMG[float32](laplacian, p.cycleSettings(vertices)),
		trace: sparse.Pack[float32](trace, sparse.Packing{}), traceT: sparse.Pack[float32](trace.Transpose(), sparse.Packing{}),
		work: make([]float64, 3*s.Controlled), nodal: make([]float32, width*s.Controlled),
	}
	h.source, h.extended = h.cycle.NewVector(), h.cycle.NewVector()
	return h
}

// addDiagonal adds a multiple of the identity to a square block.
func addDiagonal(block []float64, order int, scale float64) {
	for i := range order {
		block[i*(order+1)] += scale
	}
}

// controlNormals returns a unit normal at each controlled node, or zero where the faces' cancel. Collective.
func (p *Problem) controlNormals() (normals []float64) {
	s := p.space
	normalAt := p.actuated.patch().Normals()
	for n := s.Free; n < s.Free+s.Controlled; n++ {
		normal := normalAt(int32(n))
		normals = append(normals, normal[:]...)
	}
	return normals
}

// linearTrace returns the matrix that takes a P1 function to its values at some P2 nodes.
func linearTrace(s *fem.Space, nodes, vertices *fem.Numbering, shape sparse.Shape) *sparse.Matrix {
	trace := sparse.NewBuilder(nodes.Layout, vertices.Layout, shape)
	done := make([]bool, nodes.Layout.Local())
	set := func(node int32, parents ...int32) {
		i := nodes.Position[node]
		if i < 0 || int(i) >= len(done) || done[i] {
			return
		}
		done[i] = true
		share := make([]float64, shape.Size())
		addDiagonal(share, shape.Rows, 1/float64(len(parents)))
		for _, parent := range parents {
			if j := vertices.Position[parent]; j >= 0 {
				trace.Add(nodes.Global[i], vertices.Global[j], share...)
			}
		}
	}
	shapeOfCell := simplex.Of(s.Plane)
	for e := range s.Cells() {
		cell := s.Nodes(e)
		for _, v := range s.Corners(e) {
			set(v, v)
		}
		for i, ends := range shapeOfCell.Edges {
			set(cell[shapeOfCell.Corners+i], cell[ends[0]], cell[ends[1]])
		}
	}
	return trace.Matrix()
}

// Apply implements [krylov.Operator].
func (h *harmonicExtension) Apply(dst, g []float64) {
	h.block.Apply(dst, g)
	copy(h.work, g)
	h.shrinkNormals()
	passes := 3 / h.width
	for c := range passes {
		for i := range h.nodal {
			h.nodal[i] = float32(h.work[passes*i+c])
		}
		h.traceT.Apply(h.source, h.nodal)
		h.cycle.Solve(h.extended, h.source)
		h.trace.Apply(h.nodal, h.extended)
		for i, v := range h.nodal {
			h.work[passes*i+c] = float64(v)
		}
	}
	h.shrinkNormals()
	vec.Axpy(dst, 1, h.work)
}

func (h *harmonicExtension) shrinkNormals() {
	for i := 0; i < len(h.normals); i += 3 {
		u, n := h.work[i:i+3], h.normals[i:i+3]
		vec.Axpy(u, (normalShare-1)*dot3(u, n), n)
	}
}
