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
	kernel     *element.Kernel[T]
	y, x, wind []T
	c0, c1     T
	faces      []Face // for a term without a kernel
}

// Stokes is ∫(∇u + ∇uᵀ):∇v − p∇·v − q∇·u.
func Stokes(y, x []float64) Term[float64] {
	return Term[float64]{kernel: &element.Stokes, y: y, x: x, c0: 1, c1: 1}
}

// Viscous is scale·∫(∇u + ∇uᵀ):∇v.
func Viscous(y []float64, scale float64, x []float64) Term[float64] {
	return Term[float64]{kernel: &element.Stokes, y: y, x: x, c0: scale}
}

// Mass is scale·∫u·v.
func Mass(y []float64, scale float64, x []float64) Term[float64] {
	return Term[float64]{kernel: &element.Mass, y: y, x: x, c0: scale}
}

// FaceMass is scale·∫u·v over some faces.
func FaceMass(y []float64, scale float64, x []float64, faces []Face) Term[float64] {
	return Term[float64]{y: y, x: x, c0: scale, faces: faces}
}

// Convection is scale·∫((w·∇)u + (u·∇)w)·v, the convection term linearised at
// the wind w. The wind's ghosts must be up to date, unless it is the x of
// another term of the same call.
func Convection(y []float64, scale float64, x, wind []float64) Term[float64] {
	return Term[float64]{kernel: &element.Convection, y: y, x: x, wind: wind, c0: scale}
}

// ConvectionT is the transpose of [Convection].
func ConvectionT(y []float64, scale float64, x, wind []float64) Term[float64] {
	return Term[float64]{kernel: &element.ConvectionT, y: y, x: x, wind: wind, c0: scale}
}

// Gradient is −scale·∫p∇·v.
func Gradient(y []float32, scale float32, x []float32) Term[float32] {
	return Term[float32]{kernel: &element.Gradient, y: y, x: x, c0: scale}
}

// Divergence is −scale·∫q∇·u.
func Divergence(y []float32, scale float32, x []float32) Term[float32] {
	return Term[float32]{kernel: &element.Divergence, y: y, x: x, c0: scale}
}

// Elements is a set of cells, laid out for the kernels of one precision.
type Elements[T vec.Float] struct {
	space            *Space
	straight, curved batches[T]
	border           [2]int  // the straight batches that touch a ghost lie in this range
	all              []int32 // the cells, if some are curved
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
	set := &Elements[float64]{
		space: s, halos: s.halos64, border: s.border(straight),
		straight: straightBatches[float64](s, straight), curved: curvedBatches(s, curved),
	}
	if len(curved) > 0 {
		set.all = slices.Concat(straight, curved)
		slices.Sort(set.all)
	}
	return set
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
	if e.all != nil {
		return &Elements[float32]{space: s, halos: s.halos32, border: s.border(e.all), straight: straightBatches[float32](s, e.all)}
	}
	straight := batches[float32]{e.straight.cell, e.straight.nodes, make([]element.Row[float32], len(e.straight.geometry))}
	for row := range straight.geometry {
		vec.Convert(straight.geometry[row][:], e.straight.geometry[row][:])
	}
	return &Elements[float32]{space: s, halos: s.halos32, border: e.border, straight: straight}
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
		e.check(t)
		inputs, outputs = appendDistinct(inputs, t.x), appendDistinct(outputs, t.y)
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
		addFaceMass(t.y, t.c0, t.x, t.faces)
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
func (e *Elements[T]) check(t Term[T]) {
	size := 4 * (len(e.space.Points) + 1)
	if len(t.x) != size || len(t.y) != size || t.kernel != nil && t.kernel.Windy && len(t.wind) != size {
		panic("fem: a field does not belong to this space")
	}
}

func appendDistinct[T vec.Float](fields [][]T, field []T) [][]T {
	for _, known := range fields {
		if unsafe.SliceData(known) == unsafe.SliceData(field) {
			return fields
		}
	}
	return append(fields, field)
}
