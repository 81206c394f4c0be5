package quasi

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// Formula is a secant update of a Hessian B by a step s and the change y of the gradient.
type Formula int

// The formulas.
const (
	// SR1 adds rrᵀ/rᵀs with r = y − Bs. It may make B indefinite, as a trust region allows.
	SR1 Formula = iota
	// BFGS adds yyᵀ/yᵀs − (Bs)(Bs)ᵀ/sᵀBs, and keeps B positive definite.
	BFGS
)

// Hessian is a limited-memory approximation of a Hessian, not of its inverse:
// a diagonal start with the latest updates. It stores three vectors a pair for
// SR1 and four for BFGS, and a product takes one reduction.
type Hessian struct {
	comm     *dist.Comm
	formula  Formula
	pairs    int         // in use
	s, y     [][]float64 // the oldest first
	diagonal []float64
	scale    float64 // of the diagonal

	// B = scale·diagonal + Σ weights[k]·terms[k]·terms[k]ᵀ, for the first so many pairs.
	terms                 [][]float64
	weights, coefficients []float64
	unrolled              int

	product []float64
	dots    [4]float64
}

// NewHessian returns the identity on vectors of this local length, with room for
// memory ≥ 1 pairs.
func NewHessian(c *dist.Comm, formula Formula, local, memory int) *Hessian {
	vectors := func(count int) [][]float64 {
		all := make([][]float64, count)
		for k := range all {
			all[k] = make([]float64, local)
		}
		return all
	}
	terms := memory
	if formula == BFGS {
		terms *= 2
	}
	return &Hessian{
		comm: c, formula: formula, s: vectors(memory), y: vectors(memory), terms: vectors(terms),
		diagonal: slices.Repeat([]float64{1}, local), product: make([]float64, local), scale: 1,
		weights: make([]float64, 0, terms), coefficients: make([]float64, terms),
	}
}

// Reset forgets the pairs.
func (h *Hessian) Reset() { h.pairs, h.unrolled = 0, 0 }

// SetStart makes scale·diagonal the matrix that the pairs update. For BFGS it
// must be positive. A nil diagonal keeps the present one.
func (h *Hessian) SetStart(scale float64, diagonal []float64) {
	copy(h.diagonal, diagonal)
	h.scale, h.unrolled = scale, 0
}

// Update adds a pair in place of the oldest, and reports whether it did: a pair
// that is not finite is left out, and for BFGS one without positive curvature.
// A long memory forgets a tenth at once, since the rest must then be applied anew. Collective.
func (h *Hessian) Update(s, y []float64) bool {
	vec.Dots(h.comm, h.dots[:], vec.Pair{s, y}, vec.Pair{s, s}, vec.Pair{y, y})
	sy, ss, yy := h.dots[0], h.dots[1], h.dots[2]
	if !(ss > 0) || math.IsNaN(0*(ss+yy)) || h.formula == BFGS && !(sy > leastCosine*math.Sqrt(ss*yy)) {
		return false
	}
	if h.pairs == len(h.s) {
		old := max(h.pairs/10, 1)
		for range old {
			rotate(h.s, h.y)
		}
		h.pairs, h.unrolled = h.pairs-old, 0
	}
	copy(h.s[h.pairs], s)
	copy(h.y[h.pairs], y)
	h.pairs++
	return true
}

// Damp moves y towards B·s until sᵀy is at least a fifth of sᵀBs, so that BFGS can
// learn from a step of little or negative curvature (Powell). It leaves y alone for SR1. Collective.
func (h *Hessian) Damp(s, y []float64) {
	const least = 0.2
	if h.formula != BFGS {
		return
	}
	h.Apply(h.product, s)
	vec.Dots(h.comm, h.dots[:], vec.Pair{s, y}, vec.Pair{s, h.product})
	if sy, sbs := h.dots[0], h.dots[1]; sy < least*sbs {
		theta := (1 - least) * sbs / (sbs - sy)
		vec.Sum(y, theta, y, 1-theta, h.product)
	}
}

// leastCosine is the least cosine between the vectors of an update's denominator.
const leastCosine = 1e-8

// Apply sets dst = B·x. The slices do not overlap. Collective.
func (h *Hessian) Apply(dst, x []float64) {
	h.unroll()
	h.multiply(dst, x)
}

func (h *Hessian) multiply(dst, x []float64) {
	for i, d := range h.diagonal {
		dst[i] = h.scale * d * x[i]
	}
	terms := h.terms[:len(h.weights)]
	vec.Project(h.comm, h.coefficients, terms, x)
	for k, w := range h.weights {
		h.coefficients[k] *= w
	}
	vec.Combine(dst, 1, h.coefficients, terms)
}

// unroll applies the outstanding updates in turn, and skips any whose denominator vanishes.
func (h *Hessian) unroll() {
	if h.unrolled == 0 {
		h.weights = h.weights[:0]
	}
	for ; h.unrolled < h.pairs; h.unrolled++ {
		s, y, term := h.s[h.unrolled], h.y[h.unrolled], h.terms[len(h.weights)]
		h.multiply(term, s)
		if h.formula == SR1 {
			vec.Sum(term, 1, y, -1, term)
		}
		vec.Dots(h.comm, h.dots[:], vec.Pair{s, term}, vec.Pair{s, s}, vec.Pair{term, term}, vec.Pair{s, y})
		st, ss, tt, sy := h.dots[0], h.dots[1], h.dots[2], h.dots[3]
		switch {
		case h.formula == BFGS && st > 0:
			copy(h.terms[len(h.weights)+1], y)
			h.weights = append(h.weights, -1/st, 1/sy)
		case h.formula == SR1 && math.Abs(st) > leastCosine*math.Sqrt(ss*tt):
			h.weights = append(h.weights, 1/st)
		}
	}
}
