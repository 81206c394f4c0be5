package testproblem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Solution holds whole vectors, which [dist.Allgather] makes of a result's parts.
type Solution struct {
	State, Design, Adjoint []float64
	Objective              float64
}

// Reference solves the problem by a primal-dual interior Newton method with
// dense matrices. It shares only the mesh and the data with [New].
func Reference(cfg Config) Solution {
	s := newDense(cfg)
	for barrier := 0.1; barrier > 1e-15; barrier /= 5 {
		for range 50 {
			if s.newtonStep(barrier) < 1e-9 {
				break
			}
		}
	}
	n := cfg.points()
	solution := Solution{State: s.y[:n], Design: s.y[n : 2*n], Adjoint: s.y[2*n : 3*n]}
	for i := range n {
		miss, d := s.y[i]-target(cfg.node(i)), s.y[n+i]
		solution.Objective += cfg.mass(i) * (miss*miss + rho*d*d) / 2
	}
	return solution
}

// limit is the inequality sign·(y[index] − value) ≥ 0, with its multiplier z > 0.
type limit struct {
	index          int
	sign, value, z float64
}

type dense struct {
	Config
	y      []float64 // state, design, adjoint, the equalities' multipliers
	limits []limit
}

func newDense(cfg Config) *dense {
	n := cfg.points()
	s := &dense{Config: cfg, y: make([]float64, 3*n)}
	if cfg.Equality {
		s.y = append(s.y, 0, 0)
	}
	for i := range n {
		if cfg.Inequality {
			s.limits = append(s.limits, limit{i, -1, ceiling, 1})
		}
		if cfg.Bounds {
			s.limits = append(s.limits, limit{n + i, 1, lowerBound, 1}, limit{n + i, -1, upperBound, 1})
		}
	}
	return s
}

// linearise returns the Hessian and the gradient of the Lagrangian, without the limits.
func (s *dense) linearise() (*mat.Dense, []float64) {
	n, size := s.points(), len(s.y)
	a := mat.NewDense(size, size, nil)
	couple := func(i, j int, v float64) { a.Set(i, j, v); a.Set(j, i, v) }
	for i := range n {
		m := s.mass(i)
		couple(i, i, m)
		couple(n+i, n+i, rho*m)
		couple(2*n+i, i, s.stiffness(i-1)+s.stiffness(i))
		couple(2*n+i, n+i, -gain*m)
		if i > 0 {
			couple(2*n+i, i-1, -s.stiffness(i-1))
			couple(2*n+i-1, i, -s.stiffness(i-1))
		}
		if s.Equality {
			couple(3*n, i, m)
			couple(3*n+1, i, m*s.node(i))
		}
	}
	g := make([]float64, size)
	mat.NewVecDense(size, g).MulVec(a, mat.NewVecDense(size, s.y))
	for i := range n {
		m, adjoint := s.mass(i), s.y[2*n+i]
		reaction := m * s.Reaction * math.Exp(s.y[i])
		g[i] += adjoint*reaction - m*target(s.node(i))
		g[2*n+i] += reaction - m*s.Reaction
		couple(i, i, m+adjoint*reaction)
		couple(2*n+i, i, a.At(2*n+i, i)+reaction)
	}
	if s.Equality {
		g[3*n] -= mean
		g[3*n+1] -= moment
	}
	return a, g
}

// newtonStep returns the size of the full step.
func (s *dense) newtonStep(barrier float64) float64 {
	a, g := s.linearise()
	slack := func(l limit) float64 { return l.sign * (s.y[l.index] - l.value) }
	for _, l := range s.limits {
		a.Set(l.index, l.index, a.At(l.index, l.index)+l.z/slack(l))
		g[l.index] -= l.sign * barrier / slack(l)
	}
	step := slices.Clone(g)
	// The barrier makes the matrix ill-conditioned in a way that does no harm.
	_ = mat.NewVecDense(len(g), step).SolveVec(a, mat.NewVecDense(len(g), g))
	length := 1.0
	dz := make([]float64, len(s.limits))
	for k, l := range s.limits {
		ds := -l.sign * step[l.index]
		dz[k] = (barrier-l.z*ds)/slack(l) - l.z
		length = min(length, 0.99/max(-ds/slack(l), -dz[k]/l.z, 0.99))
	}
	floats.AddScaled(s.y, -length, step)
	for k := range s.limits {
		s.limits[k].z += length * dz[k]
	}
	return floats.Norm(step, math.Inf(1))
}
