package frontal

import (
	"errors"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
	"github.com/lnks-solver/lnks/vec"
)

// assembly is the upper triangle of a front in the making. The rows of the panel
// are [F₁₁ F₁₂ I], which elimination turns into [Lᵀ W L⁻¹].
type assembly struct {
	panel, schur []float64
	k, b         int // the padded numbers of pivots and of border unknowns
}

// row returns row i, and the position of its first entry.
func (a assembly) row(i int32) (entries []float64, offset int32) {
	if int(i) < a.k {
		return a.panel[int(i)*(2*a.k+a.b):], 0
	}
	return a.schur[(int(i)-a.k)*a.b:], int32(a.k)
}

// Factorise factorises Σ scale_e·element, with one scale for each of this rank's
// elements. It fails if that is not positive definite. Collective.
func (s *Solver) Factorise(element, scale []float64) error {
	defer s.comm.Enter("factorise").Leave()
	top, definite := 0, true
	for _, f := range s.fronts {
		a := assembly{k: dense.Pad(f.pivots), b: dense.Pad(len(f.border))}
		a.panel, a.schur = s.panel[:f.pivots*(2*a.k+a.b)], s.stack[top:][:squareSize(len(f.border))]
		clear(a.panel)
		clear(a.schur)
		top -= f.stacked()
		a.addHalves(f, s.stack[top:])
		a.addElements(f, element, scale, len(s.grid.Element))
		definite = s.eliminate(f, a) && definite
		top += copy(s.stack[top:], a.schur)
	}
	if s.parent != nil {
		copy(s.parent.matrix, s.stack)
		complete(s.parent.upMatrix)
	}
	if s.comm.Any(!definite) {
		return errors.New("the stiffness matrix is not positive definite")
	}
	return nil
}

func complete(e *dist.Exchange) {
	e.Start()
	e.Wait()
}

func (a assembly) addHalves(f *front, stack []float64) {
	for _, h := range f.halves {
		schur, n := stack, len(h.positions)
		if h.remote != nil {
			complete(h.remote.upMatrix)
			schur = h.remote.matrix
		} else {
			stack = stack[squareSize(n):]
		}
		for i, at := range h.positions {
			row, offset := a.row(at)
			source := schur[i*dense.Pad(n):][i:n]
			for j, to := range h.positions[i:n] {
				row[to-offset] += source[j]
			}
		}
	}
}

func (a assembly) addElements(f *front, element, scale []float64, size int) {
	for e := range len(f.positions) / size {
		positions, factor := f.positions[e*size:][:size], scale[f.firstElement+e]
		for i, at := range positions {
			if at < 0 {
				continue
			}
			row, offset := a.row(at)
			source := element[i*size:][:size]
			for j, to := range positions {
				if to >= at {
					row[to-offset] += factor * source[j]
				}
			}
		}
	}
}

// eliminate factorises the front row by row, and reports whether all pivots were
// positive. A row starts at a multiple of the lanes, so a few entries below the
// diagonal are computed and never read.
func (s *Solver) eliminate(f *front, a assembly) bool {
	stride, definite := 2*a.k+a.b, true
	for i := range f.pivots {
		row := a.panel[i*stride:][:stride]
		from, to := i&^(dense.Lanes-1), a.k+a.b+dense.Pad(i+1)
		row[a.k+a.b+i] = 1
		dense.AddMulT(row[from:to], a.panel[from:], stride, s.negatedColumn(a.panel[i:], stride, i))
		definite = definite && row[i] > 0
		vec.Scale(row[from:to], 1/math.Sqrt(row[i]), row[from:to])
		clear(row[from:i])
		copy(f.w[i*a.b:], row[a.k:a.k+a.b])
		copy(f.inverse[i*a.k:], row[a.k+a.b:])
	}
	if f.pivots > 0 {
		for i := range f.border {
			from := i &^ (dense.Lanes - 1)
			dense.AddMulT(a.schur[i*a.b:][from:a.b], f.w[from:], a.b, s.negatedColumn(f.w[i:], a.b, f.pivots))
		}
	}
	k, b := f.pivots, len(f.border)
	s.comm.AddFlops(k * (k*k + k*b + b*b))
	return definite
}

func (s *Solver) negatedColumn(a []float64, stride, rows int) []float64 {
	column := s.column[:rows]
	for j := range column {
		column[j] = -a[j*stride]
	}
	return column
}
