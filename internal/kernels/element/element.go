// Package element holds the matrix-free kernels of the Taylor-Hood triangle and
// tetrahedron, straight and curved.
//
// A field has four numbers a node: the velocity, whose third is zero in a plane,
// and at vertices the pressure. Elements come in batches, one in each SIMD lane.
package element

import "github.com/lnks-solver/lnks/internal/kernels/simd"

// Lanes is the number of elements in a batch.
const Lanes = 16

// Row holds one number for each element of a batch.
type Row[T uint32 | float32 | float64] = [Lanes]T

// Cell is a kind of element.
type Cell int

// The cells. Only the float64 kernels, those of the equations, know the curved ones; upwinding does not.
const (
	Tetrahedron Cell = iota
	CurvedTetrahedron
	Triangle
	CurvedTriangle
	cellCount
)

var cells = [cellCount]struct{ dimension, nodes, points int }{
	{3, 10, 1}, {3, 10, len(Rules[3])}, {2, 6, 1}, {2, 6, len(Rules[2])},
}

// NodeRows returns the rows of a batch's nodes. There is one for each local node, with
// four times its index, which the assembly does not check against the length of a
// field. The last row is a hint: the offsets of groups of four nodes to prefetch.
func (c Cell) NodeRows() int { return cells[c].nodes + 1 }

// GeometryRows returns the rows of a batch's geometry. A straight cell of volume V has
// the vectors √V·∇λᵢ for i ≥ 1, and then √V. A curved one has that at each point of
// its rule, where V is the point's share of the volume. An unused lane is zero.
func (c Cell) GeometryRows() int {
	return cells[c].points * (cells[c].dimension*cells[c].dimension + 1)
}

// Point is a quadrature point, in barycentric coordinates. The weights of a rule sum to one.
type Point struct {
	Lambda [4]float64
	Weight float64
}

// PlanPrefetches fills in the hints, for fields of so many nodes. A batch names
// the groups that the batch after next uses, unless they are still in the cache.
func (c Cell) PlanPrefetches(rows []Row[uint32], nodes int) {
	const group, lead, remembered = 16, 2, 48
	lastUse, height := make([]int32, 4*nodes/group+1), c.NodeRows()
	for b := range len(rows) / height {
		hints, planned := &rows[max(b-lead, 0)*height+height-1], 0
		now := int32(b + remembered + 1)
		for local := range height - 1 {
			for _, offset := range &rows[b*height+local] {
				if now-lastUse[offset/group] > remembered && planned < Lanes {
					hints[planned] = offset / group * group
					planned++
				}
				lastUse[offset/group] = now
			}
		}
	}
}

// Arguments holds the fields that a kernel adds to, those that it reads, and its coefficients.
type Arguments[T float32 | float64] = struct {
	Y [2][]T
	X [5][]T
	C [2]T
}

// The places of the fields in X.
const (
	Trial = iota
	Wind
	Dual // a second trial function
	Adjoint
	Force
)

// Func adds a weak form's action over at least one batch. Cells has a row for each, if the kernel uses it.
type Func[T float32 | float64] = func(nodes []Row[uint32], geometry, cells []Row[T], a *Arguments[T])

// Uses lists the arguments that a kernel needs.
type Uses struct {
	Y, X  []int
	Cells bool
}

// Kernel is one weak form, for every cell and instruction set.
type Kernel[T float32 | float64] struct {
	Uses Uses
	code [cellCount]struct {
		flops                  int
		portable, avx2, avx512 Func[T]
	}
}

// Flops returns those of one element.
func (k *Kernel[T]) Flops(c Cell) int { return k.code[c].flops }

// For returns the kernel's code for a set that the processor supports.
func (k *Kernel[T]) For(c Cell, set simd.Set) Func[T] {
	switch set {
	case simd.AVX512:
		return k.code[c].avx512
	case simd.AVX2:
		return k.code[c].avx2
	default:
		return k.code[c].portable
	}
}

// The weak forms, of the trial function (u, p) against (v, q), with the wind w and a number α for each cell.
var (
	// Stokes is c₀∫(∇u + ∇uᵀ):∇v − c₁·p ∇·v − c₁·q ∇·u.
	Stokes = Kernel[float64]{}
	// Mass is c₀∫u·v.
	Mass = Kernel[float64]{}
	// Convection is c₀∫((w·∇)u + (u·∇)w)·v.
	Convection = Kernel[float64]{}
	// ConvectionT is its transpose.
	ConvectionT = Kernel[float64]{}
	// StokesKKT adds Stokes of the trial function to the second result. To the first it adds
	// Stokes of the dual function, and ∫c₀(∇u + ∇uᵀ):∇v + c₁·u·v.
	StokesKKT = Kernel[float64]{}
	// ConvectionKKT adds Convection of the trial function to the second result. To the first it adds
	// ConvectionT of the dual function, and ConvectionT of the adjoint with the trial function as the wind.
	ConvectionKKT = Kernel[float64]{}
	// Resistance is c₀∫α u·v.
	Resistance = Kernel[float64]{}
	// Products adds c₀∫u·w to each cell's number.
	Products = Kernel[float64]{}
	// Upwinding is the streamline upwinding of the flow in the wind, at the Reynolds number c₀ and under a
	// force. The others are its derivative, the transpose of that, and its second derivative against the adjoint.
	Upwinding          Kernel[float64]
	UpwindingJacobian  Kernel[float64]
	UpwindingJacobianT Kernel[float64]
	UpwindingHessian   Kernel[float64]
	// Viscous is c₀∫(∇u + ∇uᵀ):∇v.
	Viscous = Kernel[float32]{}
	// RoughResistance is Resistance in float32, and Brinkman its sum with Viscous.
	RoughResistance Kernel[float32]
	Brinkman        Kernel[float32]
	// Oseen is c₀∫(∇u + ∇uᵀ):∇v + (w·∇u)·(v + τ·w·∇v), integrated roughly. The
	// wind's fourth number at the vertices is τ.
	Oseen = Kernel[float32]{}
	// OseenT is its transpose.
	OseenT = Kernel[float32]{}
	// Gradient is −c₀∫p ∇·v.
	Gradient = Kernel[float32]{}
	// Divergence is −c₀∫q ∇·u.
	Divergence = Kernel[float32]{}
)

// Peak is a loop of nothing but fused multiply-adds, the yardstick of benchmarks.
type Peak struct {
	Run   func(rounds int)
	Flops int // in a round, in float32
}

// Peaks holds the loop of each SIMD set.
var Peaks = map[simd.Set]Peak{}
