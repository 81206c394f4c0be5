package fem

import (
	"slices"
	"unsafe"

	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/vec"
)

// Term adds the action of one weak form on a field x to a field y. Below, x is
// (u, p) and the test functions are (v, q).
type Term[T vec.Float] struct {
	kernel *element.Kernel[T]
	fields element.Arguments[T]
	cells  *Cellwise[T]
	faces  []Face // for a term without a kernel
}

func newTerm[T vec.Float](kernel *element.Kernel[T], y []T, scale T, x, wind []T) Term[T] {
	return Term[T]{kernel: kernel, fields: element.Arguments[T]{Y: [2][]T{y}, X: [5][]T{element.Trial: x, element.Wind: wind}, C: [2]T{scale}}}
}

// Stokes is ∫(∇u + ∇uᵀ):∇v − p∇·v − q∇·u.
func Stokes(y, x []float64) Term[float64] {
	t := newTerm(&element.Stokes, y, 1, x, nil)
	t.fields.C[1] = 1
	return t
}

// Viscous is scale·∫(∇u + ∇uᵀ):∇v.
func Viscous(y []float64, scale float64, x []float64) Term[float64] {
	return newTerm(&element.Stokes, y, scale, x, nil)
}

// Mass is scale·∫u·v.
func Mass(y []float64, scale float64, x []float64) Term[float64] {
	return newTerm(&element.Mass, y, scale, x, nil)
}

// FaceMass is scale·∫u·v over some faces.
func FaceMass(y []float64, scale float64, x []float64, faces []Face) Term[float64] {
	t := newTerm(nil, y, scale, x, nil)
	t.faces = faces
	return t
}

// Convection is scale·∫((w·∇)u + (u·∇)w)·v, the convection term linearised at
// the wind w. The wind's ghosts must be up to date, unless it is the x of
// another term of the same call.
func Convection(y []float64, scale float64, x, wind []float64) Term[float64] {
	return newTerm(&element.Convection, y, scale, x, wind)
}

// ConvectionT is the transpose of [Convection].
func ConvectionT(y []float64, scale float64, x, wind []float64) Term[float64] {
	return newTerm(&element.ConvectionT, y, scale, x, wind)
}

// Gradient is −scale·∫p∇·v.
func Gradient(y []float32, scale float32, x []float32) Term[float32] {
	return newTerm(&element.Gradient, y, scale, x, nil)
}

// Divergence is −scale·∫q∇·u.
func Divergence(y []float32, scale float32, x []float32) Term[float32] {
	return newTerm(&element.Divergence, y, scale, x, nil)
}

// Elements is a set of cells, laid out for the kernels of one precision.
type Elements[T vec.Float] struct {
	space            *Space
	straight, curved batches[T]
	border           [2]int // the straight batches that touch a ghost lie in this range
	halos            []halo[T]
}

// maxFields is the number of distinct x, and of distinct y, that one Apply takes in float64.
const maxFields = 3

// Elements returns the cells for which choose holds; all of them if it is nil.
func (s *Space) Elements(choose func(e int) bool) *Elements[float64] {
	var straight, curved []int32
	for e := range s.Cells() {
		switch {
		case choose != nil && !choose(e):
		case s.isCurved(e):
			curved = append(curved, int32(e))
		default:
			straight = append(straight, int32(e))
		}
	}
	return &Elements[float64]{
		space: s, halos: s.halos64, border: s.border(straight),
		straight: straightBatches[float64](s, straight), curved: curvedBatches(s, curved),
	}
}

// border returns the range of the batches of some cells that touch a ghost.
func (s *Space) border(cells []int32) [2]int {
	touches := func(e int32) bool { return int(slices.Max(s.Corners(int(e)))) >= s.Owned }
	first := slices.IndexFunc(cells, touches)
	if first < 0 {
		half := (len(cells) + element.Lanes - 1) / element.Lanes / 2
		return [2]int{half, half}
	}
	last := len(cells) - 1
	for !touches(cells[last]) {
		last--
	}
	return [2]int{first / element.Lanes, last/element.Lanes + 1}
}

// Single returns the same elements in float32, for a preconditioner. It takes the
// curved ones for straight, as [Cell] does.
func Single(e *Elements[float64]) *Elements[float32] {
	s := e.space
	if len(e.curved.cells) > 0 {
		return straighten(e, s.halos32)
	}
	straight := batches[float32]{
		cell: e.straight.cell, cells: e.straight.cells, nodes: e.straight.nodes,
		geometry: make([]element.Row[float32], len(e.straight.geometry)), arguments: new(element.Arguments[float32]),
	}
	for row := range straight.geometry {
		vec.Convert(straight.geometry[row][:], e.straight.geometry[row][:])
	}
	return &Elements[float32]{space: s, halos: s.halos32, border: e.border, straight: straight}
}

func straighten[T vec.Float](e *Elements[float64], halos []halo[T]) *Elements[T] {
	s, all := e.space, slices.Concat(e.straight.cells, e.curved.cells)
	slices.Sort(all)
	return &Elements[T]{space: s, halos: halos, border: s.border(all), straight: straightBatches[T](s, all)}
}

func (e *Elements[T]) eachOffset(visit func(offset uint32)) {
	e.straight.eachOffset(visit)
	e.curved.eachOffset(visit)
}

// Touched returns the nodes that these elements use on any rank, among those
// that this rank owns. Collective.
func (e *Elements[T]) Touched() []int32 {
	s := e.space
	flags := NewField[float64](s)
	e.eachOffset(func(offset uint32) { flags[offset] = 1 })
	s.Collect(flags)
	var touched []int32
	for n := range int32(s.Owned) {
		if flags[4*n] > 0 {
			touched = append(touched, n)
		}
	}
	return touched
}

// Apply adds the terms, in one pass over the elements. It updates the ghosts of
// each x, and adds those of each y to their owners and clears them; both
// exchanges overlap the work on interior elements. There may be three distinct x
// and y in float64, and one in float32. Collective.
func (e *Elements[T]) Apply(terms ...Term[T]) {
	var inputSpace, outputSpace [maxFields][]T
	inputs, outputs := inputSpace[:0], outputSpace[:0]
	for _, t := range terms {
		e.check(&t)
		inputs = appendDistinct(inputs, t.fields.X[element.Trial], t.fields.X[element.Dual], t.fields.X[element.Adjoint])
		outputs = appendDistinct(outputs, t.fields.Y[:]...)
		if t.kernel != nil {
			e.space.Comm.AddFlops(e.straight.flops(t.kernel) + e.curved.flops(t.kernel))
		}
	}
	ghosts := 4 * e.space.Owned
	for i, x := range inputs {
		e.halos[i].StartUpdate(x)
	}
	e.straight.run(e.space, terms, 0, e.border[0])
	for i, x := range inputs {
		e.halos[i].finishUpdate(x[ghosts:])
	}
	e.straight.run(e.space, terms, e.border[0], e.border[1])
	e.curved.run(e.space, terms, 0, e.curved.count())
	for _, t := range terms {
		addFaceMass(t.fields.Y[0], t.fields.C[0], t.fields.X[element.Trial], t.faces)
		e.space.Comm.AddFlops(faceMassFlops(e.space.shape().Side) * len(t.faces))
	}
	for i, y := range outputs {
		e.halos[i].startAdd(y[ghosts:])
	}
	e.straight.run(e.space, terms, e.border[1], e.straight.count())
	for i, y := range outputs {
		e.halos[i].FinishAdd(y)
		clear(y[ghosts:])
	}
}

// check does for the assembly what Go's bounds checks would.
func (e *Elements[T]) check(t *Term[T]) {
	uses := &element.Mass.Uses
	if t.kernel != nil {
		uses = &t.kernel.Uses
	}
	size, fit := 4*(len(e.space.Points)+1), !uses.Cells || t.cells.elements == e
	for _, i := range uses.Y {
		fit = fit && len(t.fields.Y[i]) == size
	}
	for _, i := range uses.X {
		fit = fit && len(t.fields.X[i]) == size
	}
	if !fit {
		panic("fem: a field does not belong to this space")
	}
}

// appendDistinct skips nil fields too.
func appendDistinct[T vec.Float](fields [][]T, more ...[]T) [][]T {
	for _, field := range more {
		same := func(known []T) bool { return unsafe.SliceData(known) == unsafe.SliceData(field) }
		if field != nil && !slices.ContainsFunc(fields, same) {
			fields = append(fields, field)
		}
	}
	return fields
}
