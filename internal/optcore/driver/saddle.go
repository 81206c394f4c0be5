package driver

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/vec"
)

// NegativeCurvature looks for that of a symmetric matrix by Lanczos steps
// from a random start. It reports whether there is any, and sets the direction to
// the start's part in the Ritz vectors that have it, so that another start gives
// another direction. Collective.
func NegativeCurvature(c *dist.Comm, direction []float64, matrix, preconditioner krylov.Operator, start []float64, steps int) bool {
	const significant = 1e-7 // the least negative eigenvalue, over the greatest, that errors do not explain
	lanczos := krylov.Lanczos{KeepBasis: true}
	lanczos.Run(c, matrix, preconditioner, start, steps)
	values, vectors := lanczos.Ritz()
	weights, found := make([]float64, len(values)), false
	for k, value := range values {
		if value < -significant*math.Abs(values[len(values)-1]) {
			found = true
			for i := range weights {
				weights[i] += vectors.At(0, k) * vectors.At(i, k)
			}
		}
	}
	if found {
		_, basis := lanczos.Basis()
		clear(direction)
		vec.Combine(direction, 1, weights, basis)
	}
	return found
}

// leaveSaddle is called at a verified stationary point, to which symmetry may have led. It looks for negative
// curvature of the augmented Lagrangian f + μᵀc + ½·Σ ρᵢcᵢ² in the variables that
// no bound holds firmly, and reports whether it moved to where that is lower.
func (s *Reduction) leaveSaddle() bool {
	const (
		steps, directions = 15, 12 // several, since inequalities may block one
		stiffness         = 1e2    // of the penalty, beside the variation of f
	)
	r, units, weak := s.Reduced, s.Gauge.Units, math.Sqrt(s.Tolerance)*s.Gauge.Objective
	var rho, firm, jv, free, lengths, start, direction []float64
	work.Allocate(len(s.Multipliers), &rho, &firm, &jv)
	work.Allocate(len(units), &free, &lengths, &start, &direction)
	for i, row := range s.fitted.rows {
		rho[i] = stiffness * max(s.Gauge.Variation, math.Abs(s.Multipliers[i])*row) / (row * row)
		if i < r.Sizes().Equalities || -s.Multipliers[i]*row > weak {
			firm[i] = rho[i]
		}
	}
	for j, slope := range s.fitted.gradient {
		if math.Abs(slope)*units[j] <= weak && !s.Gauge.Fixed(j) {
			free[j] = units[j]
		}
	}
	hessian := func(dst, v []float64) error {
		defer floats.Mul(dst, free)
		return r.HessianFused(dst, jv, floats.MulTo(direction, free, v), func(w, jv []float64) { floats.MulTo(w, firm, jv) })
	}
	// With its rows equilibrated, the Hessian also shows the slight curvature of a plateau.
	if s.Gauge.RowLengths(lengths, nil, hessian) != nil {
		return false
	}
	for j, length := range lengths {
		free[j] /= math.Sqrt(cmp.Or(length, 1))
	}
	matrix := krylov.Func(func(dst, v []float64) {
		if hessian(dst, v) != nil {
			clear(dst)
		}
	})
	for seed := range directions {
		s.Gauge.Designs.Noise(start, seed)
		found := NegativeCurvature(s.comm, direction, matrix, nil, start, steps)
		for j := range direction {
			if !found {
				// Only a higher derivative can tell, in the variables that have no curvature at all.
				direction[j] = 0
				if lengths[j] == 0 {
					direction[j] = start[j]
				}
			}
			if seed%2 == 0 { // undoing the equilibration moves little but the flattest variable
				direction[j] *= free[j] / units[j]
			}
		}
		if s.descend(direction, rho) {
			return true
		}
		if !found {
			break
		}
	}
	return false
}

// descend accepts the farthest point within a unit, either way along a direction
// that is given in units, at which the augmented Lagrangian is clearly lower.
func (s *Reduction) descend(direction, rho []float64) bool {
	const shortest, stride = 1e-6, 0.05
	r := s.Reduced
	merit := func() float64 {
		return r.Objective() + s.Augmented(r.Constraints(), s.Multipliers, func(i int) float64 { return rho[i] })
	}
	goal, trial := merit()-s.Tolerance*s.Gauge.Objective/10-s.Noise(), make([]float64, len(direction))
	longest := vec.NormInf(s.comm, direction)
	floats.Mul(direction, s.Gauge.Units)
	for length := 1.0; length > shortest && longest > 0; length -= min(stride, length/2) {
		for _, signed := range [2]float64{length, -length} {
			vec.Sum(trial, 1, s.fitted.design, signed/longest, direction)
			reflect(trial, r.Full())
			if r.MoveTo(trial) == nil && merit() < goal {
				r.Accept()
				s.fitted.settled = false
				r.Counts().Iterations++
				return true
			}
		}
	}
	r.Revert()
	return false
}
