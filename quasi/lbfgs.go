package quasi

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// InverseLBFGS is the limited-memory BFGS approximation H of an inverse Hessian,
//
//	H ← (I − ω·s·yᵀ)·H·(I − ω·y·sᵀ) + ω·s·sᵀ,  ω = 1/sᵀy,
//
// built on any symmetric positive definite H₀. It stores two vectors a pair. The
// two-loop recursion runs on stored products of the pairs, so that an
// application needs two reductions however many there are.
type InverseLBFGS struct {
	// Scaled multiplies H₀ by sᵀy/yᵀH₀y of the newest pair, which suits an H₀ of
	// unknown size. It may be changed at any time.
	Scaled bool

	comm     *dist.Comm
	initial  krylov.Operator
	pairs    int
	s, y     [][]float64 // oldest first
	products [][]float64 // products[j][i] = sᵢᵀyⱼ for i ≤ j
	scale    float64
	q, a, b  []float64
	dots     [4]float64
}

// NewInverseLBFGS returns H = H₀ for vectors of local length n, with room for so
// many pairs. A nil H₀ is the identity; another may change between applications.
func NewInverseLBFGS(c *dist.Comm, n, memory int, initial krylov.Operator) *InverseLBFGS {
	if initial == nil {
		initial = krylov.Func(func(dst, x []float64) { copy(dst, x) })
	}
	return &InverseLBFGS{
		comm: c, initial: initial,
		s: make([][]float64, memory), y: make([][]float64, memory), products: make([][]float64, memory),
		q: make([]float64, n), a: make([]float64, memory), b: make([]float64, memory),
	}
}

// Pairs returns the number of pairs in use.
func (h *InverseLBFGS) Pairs() int { return h.pairs }

// Reset forgets all pairs.
func (h *InverseLBFGS) Reset() { h.pairs = 0 }

// Update takes in a step s and the change y of the gradient along it, in place
// of the oldest pair if the memory is full. It skips the pair, and returns false,
// unless sᵀy is safely positive. Collective.
func (h *InverseLBFGS) Update(s, y []float64) bool {
	if len(h.s) == 0 {
		return false
	}
	h.initial.Apply(h.q, y)
	dots := h.dots[:]
	vec.Dots(h.comm, dots, vec.Pair{s, y}, vec.Pair{s, s}, vec.Pair{y, y}, vec.Pair{y, h.q})
	if !(dots[0] > 1e-10*math.Sqrt(dots[1])*math.Sqrt(dots[2])) {
		return false
	}
	h.scale = dots[0] / dots[3]
	if h.pairs == len(h.s) {
		h.dropOldest()
	}
	j := h.pairs
	h.pairs++
	h.s[j], h.y[j] = append(h.s[j][:0], s...), append(h.y[j][:0], y...)
	if h.products[j] == nil {
		h.products[j] = make([]float64, len(h.s))
	}
	vec.Project(h.comm, h.products[j], h.s[:h.pairs], y)
	return true
}

// rotate moves the first vector of each list to its end.
func rotate(lists ...[][]float64) {
	for _, list := range lists {
		oldest := list[0]
		list[copy(list, list[1:])] = oldest
	}
}

func (h *InverseLBFGS) dropOldest() {
	rotate(h.s, h.y, h.products)
	for _, column := range h.products {
		copy(column, column[1:])
	}
	h.pairs--
}

// Apply sets dst = H·x. The slices do not overlap. Collective.
func (h *InverseLBFGS) Apply(dst, x []float64) {
	n := h.pairs
	if n == 0 {
		h.initial.Apply(dst, x)
		return
	}
	vec.Project(h.comm, h.a, h.s[:n], x)
	for j := n - 1; j >= 0; j-- {
		h.a[j] /= h.products[j][j]
		vec.Axpy(h.a[:j], -h.a[j], h.products[j][:j])
	}
	copy(h.q, x)
	vec.Combine(h.q, -1, h.a, h.y[:n])
	h.initial.Apply(dst, h.q)
	if h.Scaled {
		vec.Scale(dst, h.scale, dst)
	}
	vec.Project(h.comm, h.b, h.y[:n], dst)
	for j := range n {
		for i := range j {
			h.b[j] += h.b[i] * h.products[j][i]
		}
		h.b[j] = h.a[j] - h.b[j]/h.products[j][j]
	}
	vec.Combine(dst, 1, h.b, h.s[:n])
	h.comm.AddFlops(4 * n * len(x))
}
