package frontal

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/kernels/dense"
)

// NewExtended returns an extended vector of zeros.
func (s *Solver) NewExtended() []float64 { return make([]float64, s.extended) }

// Extend fills an extended vector from the owners' entries x. Collective.
func (s *Solver) Extend(extended, x []float64) {
	copy(extended, x)
	extended[s.extended-1] = 0
	s.receiveFromParent(extended)
	for _, l := range s.links {
		l.sendDown(extended)
	}
}

// Collect is the transpose of Extend: it sets x to the sum of all ranks' extended
// vectors, which it overwrites. Collective.
func (s *Solver) Collect(x, extended []float64) {
	for _, l := range slices.Backward(s.links) {
		l.addFromBelow(extended)
	}
	s.sendToParent(extended)
	copy(x, extended[:len(s.Keys)])
}

// Solve sets x = K⁻¹·b for the matrix last factorised. They may be the same slice. Collective.
func (s *Solver) Solve(x, b []float64) {
	defer s.comm.Enter("substitute").Leave()
	clear(s.work[copy(s.work, b):])
	for _, f := range s.fronts {
		if l := f.link(); l != nil {
			l.addFromBelow(s.work)
		}
		s.forward(f)
	}
	s.sendToParent(s.work)
	s.receiveFromParent(s.work)
	for _, f := range slices.Backward(s.fronts) {
		s.backward(f)
		if l := f.link(); l != nil {
			l.sendDown(s.work)
		}
	}
	copy(x, s.work[:len(s.Keys)])
}

// link returns the link to the second half, if another rank leads it.
func (f *front) link() *link {
	if f.halves == nil {
		return nil
	}
	return f.halves[1].remote
}

// forward sets y₁ = L⁻¹b₁ and b₂ −= Wᵀy₁.
func (s *Solver) forward(f *front) {
	k, b := dense.Pad(f.pivots), dense.Pad(len(f.border))
	own, head, tail := s.work[f.first:][:f.pivots], s.head[:k], s.tail[:b]
	clear(head[copy(head, own):])
	dense.Mul(own, f.inverse, k, head)
	clear(tail)
	dense.AddMulT(tail, f.w, b, own)
	for i, at := range f.border {
		s.work[at] -= tail[i]
	}
	s.comm.AddFlops(4 * f.pivots * (k + b)) // with those of backward
}

// backward sets x₁ = L⁻ᵀ(y₁ − W·x₂).
func (s *Solver) backward(f *front) {
	k, b := dense.Pad(f.pivots), dense.Pad(len(f.border))
	own, head, half, tail := s.work[f.first:][:f.pivots], s.head[:k], s.half[:f.pivots], s.tail[:b]
	gather(tail, s.work, f.border)
	clear(tail[len(f.border):])
	dense.Mul(half, f.w, b, tail)
	for i, y := range own {
		half[i] = y - half[i]
	}
	clear(head)
	dense.AddMulT(head, f.inverse, k, half)
	copy(own, head)
}

func gather(dst, extended []float64, indices []int32) {
	for i, at := range indices {
		dst[i] = extended[at]
	}
}

func (s *Solver) sendToParent(extended []float64) {
	if l := s.parent; l != nil {
		gather(l.vector, extended, l.border)
		complete(l.up)
	}
}

func (l *link) addFromBelow(extended []float64) {
	complete(l.up)
	for i, at := range l.border {
		extended[at] += l.vector[i]
	}
}

func (l *link) sendDown(extended []float64) {
	gather(l.vector, extended, l.border)
	complete(l.down)
}

func (s *Solver) receiveFromParent(extended []float64) {
	if l := s.parent; l != nil {
		complete(l.down)
		for i, at := range l.border {
			extended[at] = l.vector[i]
		}
	}
}
