package flecs

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// scaled is a reduced problem whose constraints are multiplied by factor·rows.
// The rows give the constraints' gradients lengths near one, which makes each
// value a distance. The factor then balances the KKT matrix.
type scaled struct {
	*opt.Reduced
	probes *scaling.Probes
	rows   []float64
	factor float64
	// units holds those of the design variables, for a problem with no metric or preconditioner.
	units []float64

	nested   *driver.Nested // or nil
	dual, in []float64
}

func newScaled(run *driver.Reduction) *scaled {
	r := run.Reduced
	n := r.Sizes()
	s := &scaled{
		Reduced: r, probes: run.Gauge.Probes, nested: driver.NewNested(r), factor: 1, rows: work.Filled(n.Equalities, 1),
		dual: make([]float64, n.Equalities), in: make([]float64, n.Designs+n.Equalities),
	}
	if s.nested == nil && !s.probes.Preconditioned {
		s.units = work.Filled(n.Designs, 1)
	}
	return s
}

// weigh sets dst = factor·rows·x, which scales constraints and unscales multipliers.
func (s *scaled) weigh(dst, x []float64) []float64 {
	for i, row := range s.rows {
		dst[i] = s.factor * row * x[i]
	}
	return dst
}

// unweigh is the inverse of weigh.
func (s *scaled) unweigh(dst, x []float64) {
	for i, row := range s.rows {
		dst[i] = x[i] / (s.factor * row)
	}
}

// distance returns ‖rows·c‖.
func (s *scaled) distance(c []float64) float64 {
	return vec.Norm(s.Comm(), floats.MulTo(s.dual, s.rows, c))
}

func (s *scaled) system() System {
	system := System{
		Comm: s.Comm(), Primal: s.Sizes().Designs, Dual: s.Sizes().Equalities,
		KKT: func(hv, jv, v, w []float64) error {
			defer s.weigh(jv, jv)
			return s.KKT(hv, jv, v, s.weigh(s.dual, w))
		},
		Jacobian: func(dst, x []float64) error {
			defer s.weigh(dst, dst)
			return s.Jacobian(dst, x)
		},
		JacobianT: func(dst, x []float64) error { return s.JacobianT(dst, s.weigh(s.dual, x)) },
	}
	system.Riesz = s.riesz
	if s.nested != nil {
		system.Precondition = s.precondition
	}
	return system
}

// precondition is the problem's own preconditioner, for the scaled system.
func (s *scaled) precondition(dst, x []float64, tolerance float64) error {
	n := s.Sizes().Designs
	copy(s.in, x)
	s.unweigh(s.in[n:], x[n:])
	defer s.unweigh(dst[n:], dst[n:])
	return s.nested.Apply(dst, s.in, tolerance)
}

// riesz applies the inverse of the matrix that defines the trust region.
func (s *scaled) riesz(dst, g []float64) {
	switch {
	case s.nested != nil:
		copy(dst, g)
	case s.units == nil:
		s.PreconditionDesign(dst, g)
	default:
		for i, unit := range s.units {
			dst[i] = unit * unit * g[i]
		}
	}
}

// dualNorm returns the norm of a derivative that matches the trust region's.
func (s *scaled) dualNorm(g []float64) float64 {
	weighted := s.in[:len(g)]
	s.riesz(weighted, g)
	return math.Sqrt(math.Abs(vec.Dot(s.Comm(), g, weighted)))
}

// stretch returns the ratio of a Euclidean length to the trust region's, along a
// derivative. Lengths are in the design's units.
func (s *scaled) stretch(g []float64) float64 {
	if s.units != nil {
		return 1
	}
	if vec.Norm(s.Comm(), g) == 0 {
		g = make([]float64, len(g))
		floats.AddConst(1, g)
	}
	if ratio := s.dualNorm(g) / vec.Norm(s.Comm(), g); ratio > 0 && work.Finite(ratio) {
		return ratio
	}
	return 1
}

// extent returns the Euclidean length of the design, and at least that of a vector of ones.
func (s *scaled) extent() float64 {
	design := s.Design()
	if s.units != nil {
		design = floats.DivTo(s.in[:len(design)], design, s.units)
	}
	return max(vec.Norm(s.Comm(), design), math.Sqrt(float64(s.Full().Global().Designs)))
}

// chooseUnits takes new units if some variable's has changed tenfold, and reports whether it did.
func (s *scaled) chooseUnits() bool {
	if s.units == nil {
		return false
	}
	units := s.in[:len(s.units)]
	scaling.Units(units, s.Design(), s.Full())
	return s.renew(s.units, units, false)
}

// renew replaces scales by fresh ones if forced, or if some differ tenfold, and reports whether it did.
func (s *scaled) renew(scales, fresh []float64, force bool) bool {
	for i, scale := range scales {
		force = force || math.Abs(math.Log10(fresh[i]/scale)) > 1
	}
	if !s.Comm().Any(force) {
		return false
	}
	copy(scales, fresh)
	return true
}

// chooseRows estimates the rows anew, and renews them.
func (s *scaled) chooseRows(stretch float64, force bool) (changed bool, err error) {
	lengths, units := make([]float64, len(s.rows)), work.Filled(s.Sizes().Designs, 1)
	copy(units, s.units)
	extent := s.extent()
	floats.Scale(extent, units)
	if err := s.probes.Rows(lengths, units, s.Reduced); err != nil {
		return false, err
	}
	for i, length := range lengths {
		lengths[i] = extent / (stretch * length)
	}
	return s.renew(s.rows, lengths, force), nil
}
