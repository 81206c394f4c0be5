package fem

import (
	"math"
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

// Elements is a set of tetrahedra, laid out for the kernels of one precision.
type Elements[T vec.Float] struct {
	space    *Space
	nodes    []element.Nodes
	geometry []element.Geometry[T]
	border   [2]int // the batches that touch a ghost lie in this range
	halos    []halo[T]
}

// maxFields is the number of distinct x, and of distinct y, that one Apply takes in float64.
const maxFields = 3

// Elements returns the tetrahedra for which choose holds; all of them if it is nil.
func (s *Space) Elements(choose func(e int) bool) *Elements[float64] {
	var chosen []int32
	for e := range s.Tets {
		if choose == nil || choose(e) {
			chosen = append(chosen, int32(e))
		}
	}
	batches := (len(chosen) + element.Lanes - 1) / element.Lanes
	set := &Elements[float64]{
		space: s, halos: s.halos64,
		nodes: make([]element.Nodes, batches), geometry: make([]element.Geometry[float64], batches),
	}
	for i, e := range chosen {
		batch, lane := i/element.Lanes, i%element.Lanes
		for a, n := range s.Tets[e] {
			set.nodes[batch][a][lane] = 4 * uint32(n)
		}
		t := s.Tetrahedron(int(e))
		root := math.Sqrt(t.Volume)
		for k := range 9 {
			set.geometry[batch][k][lane] = root * t.Gradients[1+k/3][k%3]
		}
		set.geometry[batch][9][lane] = root
		if int(slices.Max(s.Tets[e][:4])) >= s.Owned {
			if set.border[1] == 0 {
				set.border[0] = batch
			}
			set.border[1] = batch + 1
		}
	}
	if set.border[1] == 0 {
		set.border = [2]int{batches / 2, batches / 2}
	}
	// Unused lanes point to the spare node.
	for i := len(chosen); i < batches*element.Lanes; i++ {
		for a := range 10 {
			set.nodes[batches-1][a][i%element.Lanes] = 4 * uint32(len(s.Points))
		}
	}
	element.PlanPrefetches(set.nodes, len(s.Points)+1)
	return set
}

// Single returns the same elements in float32.
func Single(e *Elements[float64]) *Elements[float32] {
	single := &Elements[float32]{
		space: e.space, nodes: e.nodes, border: e.border, halos: e.space.halos32,
		geometry: make([]element.Geometry[float32], len(e.geometry)),
	}
	for b := range e.geometry {
		for k := range e.geometry[b] {
			vec.Convert(single.geometry[b][k][:], e.geometry[b][k][:])
		}
	}
	return single
}

// Touched returns the nodes that these elements use on any rank, among those
// that this rank owns. Collective.
func (e *Elements[T]) Touched() []int32 {
	s := e.space
	flags := NewField[float64](s)
	for b := range e.nodes {
		for a := range 10 {
			for _, offset := range e.nodes[b][a] {
				flags[offset] = 1
			}
		}
	}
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
			e.space.Comm.AddFlops(t.kernel.Flops * element.Lanes * len(e.nodes))
		}
	}
	ghosts := 4 * e.space.Owned
	for i, x := range inputs {
		e.halos[i].StartUpdate(x)
	}
	e.run(terms, 0, e.border[0])
	for i, x := range inputs {
		e.halos[i].finishUpdate(x[ghosts:])
	}
	e.run(terms, e.border[0], e.border[1])
	for _, t := range terms {
		addFaceMass(t.y, t.c0, t.x, t.faces)
		e.space.Comm.AddFlops(faceMassFlops * len(t.faces))
	}
	for i, y := range outputs {
		e.halos[i].startAdd(y[ghosts:])
	}
	e.run(terms, e.border[1], len(e.nodes))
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

// run takes the batches in chunks, so that later terms find them in the cache.
func (e *Elements[T]) run(terms []Term[T], first, end int) {
	const chunk = 32
	for ; first < end; first += chunk {
		last := min(first+chunk, end)
		for i := range terms {
			if t := &terms[i]; t.kernel != nil {
				t.kernel.For(e.space.set)(e.nodes[first:last], e.geometry[first:last], t.y, t.x, t.wind, t.c0, t.c1)
			}
		}
	}
}
