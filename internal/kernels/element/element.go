// Package element holds the matrix-free kernels of the Taylor-Hood tetrahedron.
//
// A field has four numbers a node: the velocity and, at vertices, the pressure.
// Elements come in batches, one in each SIMD lane.
package element

import "github.com/lnks-solver/lnks/internal/kernels/simd"

// Lanes is the number of elements in a batch.
const Lanes = 16

// Nodes holds, for each of a batch's ten local nodes, four times its index.
// The assembly does not check these against the length of a field.
//
// The last row is a hint: the offsets of groups of four nodes to prefetch.
type Nodes = [11][Lanes]uint32

// PlanPrefetches fills in the hints, for fields of so many nodes. A batch names
// the groups that the batch after next uses, unless they are still in the cache.
func PlanPrefetches(batches []Nodes, nodes int) {
	const group, lead, remembered = 16, 2, 48
	lastUse := make([]int32, 4*nodes/group+1)
	for b := range batches {
		hints, planned := &batches[max(b-lead, 0)][10], 0
		now := int32(b + remembered + 1)
		for local := range 10 {
			for _, offset := range &batches[b][local] {
				if now-lastUse[offset/group] > remembered && planned < Lanes {
					hints[planned] = offset / group * group
					planned++
				}
				lastUse[offset/group] = now
			}
		}
	}
}

// Geometry holds √V·∇λ₁, √V·∇λ₂, √V·∇λ₃ and √V for the elements of a batch,
// where V is the volume. An unused lane is zero.
type Geometry[T float32 | float64] = [10][Lanes]T

// Func adds to y a weak form's action on x, over at least one batch.
type Func[T float32 | float64] = func(nodes []Nodes, geometry []Geometry[T], y, x, wind []T, c0, c1 T)

// Kernel is one weak form, in every instruction set.
type Kernel[T float32 | float64] struct {
	Flops                  int  // for one element
	Windy                  bool // whether it reads the wind
	portable, avx2, avx512 Func[T]
}

// For returns the kernel's code for a set that the processor supports.
func (k *Kernel[T]) For(set simd.Set) Func[T] {
	switch set {
	case simd.AVX512:
		return k.avx512
	case simd.AVX2:
		return k.avx2
	default:
		return k.portable
	}
}

// The weak forms, of x = (u, p) against (v, q), with the wind w.
var (
	// Stokes is c₀∫(∇u + ∇uᵀ):∇v − c₁·p ∇·v − c₁·q ∇·u.
	Stokes = Kernel[float64]{Flops: stokesFlops, portable: stokesPortable}
	// Mass is c₀∫u·v.
	Mass = Kernel[float64]{Flops: massFlops, portable: massPortable}
	// Convection is c₀∫((w·∇)u + (u·∇)w)·v.
	Convection = Kernel[float64]{Flops: convectionFlops, Windy: true, portable: convectionPortable}
	// ConvectionT is its transpose.
	ConvectionT = Kernel[float64]{Flops: convectionTFlops, Windy: true, portable: convectionTPortable}
	// Viscous is c₀∫(∇u + ∇uᵀ):∇v.
	Viscous = Kernel[float32]{Flops: viscousFlops, portable: viscousPortable}
	// Oseen is c₀∫(∇u + ∇uᵀ):∇v + (w·∇u)·(v + τ·w·∇v), integrated roughly. The
	// wind's fourth number at the vertices is τ.
	Oseen = Kernel[float32]{Flops: oseenFlops, Windy: true, portable: oseenPortable}
	// OseenT is its transpose.
	OseenT = Kernel[float32]{Flops: oseenTFlops, Windy: true, portable: oseenTPortable}
	// Gradient is −c₀∫p ∇·v.
	Gradient = Kernel[float32]{Flops: gradientFlops, portable: gradientPortable}
	// Divergence is −c₀∫q ∇·u.
	Divergence = Kernel[float32]{Flops: divergenceFlops, portable: divergencePortable}
)

// Peak is a loop of nothing but fused multiply-adds, the yardstick of benchmarks.
type Peak struct {
	Run   func(rounds int)
	Flops int // in a round, in float32
}

// Peaks holds the loop of each SIMD set.
var Peaks = map[simd.Set]Peak{}
