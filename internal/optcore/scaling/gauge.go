package scaling

import (
	"cmp"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Relative is the least part of a quantity's natural size that its scale may be. Otherwise the
// scale is that size up to 1, so that a test is absolute where that is neither too easy nor impossible.
const Relative = 1e-4

// Scale returns the scale for a natural size.
func Scale(size float64) float64 { return max(min(1, size), Relative*size) }

const (
	// levelShare of |f| counts as variation, since a smaller one is lost in the values.
	levelShare = 1e-3
	// curvatureShare of the variation stands for the slope where that is small by accident.
	curvatureShare = 0.1
	// weakest is the least part of the objective's scale by which a variable with slight terms is judged.
	weakest = 0.03
	// differencing allows for a slope that is a difference of large values.
	differencing = 10
	// A variable counts as zero below this part of its unit. It then gets a nominal
	// size, or no point near a solution at the origin would differ from any other.
	// With a metric that can be smaller, because a whole function seldom vanishes.
	vanishing, nominalSize, nominalMetricSize = 1e-9, 1e-2, 1e-6
)

// Gauge measures the gradient of a Lagrangian by scales that belong to one point,
// and to no other that a method has visited. Its methods are collective.
type Gauge struct {
	// Units is as in [Units]. Sizes holds each variable's own size.
	Units, Sizes []float64
	// Variation is the most that f changes, to first or second order, when a variable changes by its size.
	Variation float64
	// Slope is the most that f changes to first order over a variable's unit, and at least a part of Variation.
	Slope float64
	// Objective is the scale of changes of f, and Level is the larger of that and |f|.
	Objective, Level float64

	*Probes
	metric bool
	// The scales of the gradient's entries: for each by itself, and in the norm of all.
	scales, absolute []float64
	scaled, riesz    []float64
	probe, curvature []float64
}

// NewGauge returns a gauge whose scales are all 1.
func NewGauge(p *Probes) *Gauge {
	n := len(p.Designs)
	g := &Gauge{Probes: p, Units: work.Filled(n, 1), scales: work.Filled(n, 1), absolute: work.Filled(n, 1), Variation: 1, Slope: 1, Objective: 1, Level: 1}
	_, g.metric = p.full.Problem.(opt.Metric)
	work.Allocate(n, &g.Sizes, &g.scaled, &g.riesz, &g.probe, &g.curvature)
	return g
}

// Point is what a gauge is fitted to.
type Point struct {
	Design    []float64
	Objective float64
	// Slope is ∇f. Forces, if not nil, has the size of the constraints' terms in the Lagrangian's gradient.
	Slope, Forces []float64
	// Hessian multiplies by ∇²f. If it fails, the scales are only stricter.
	Hessian func(dst, v []float64) error
}

// Fit chooses the scales, for at most one product with the Hessian.
func (g *Gauge) Fit(at Point) {
	c, nominal := g.full.Comm(), nominalSize
	if g.metric {
		nominal = nominalMetricSize
	}
	Units(g.Units, at.Design, g.full)
	g.Designs.Noise(g.probe, 0)
	for j, x := range at.Design {
		g.Sizes[j] = min(math.Abs(x), g.Units[j])
		if g.Fixed(j) {
			g.Sizes[j] = 0
		} else if g.Sizes[j] < vanishing*g.Units[j] {
			g.Sizes[j] = nominal * g.Units[j]
		}
		g.probe[j] = math.Copysign(g.Sizes[j], x) * (1 + spread*g.probe[j])
	}
	if vec.NormInf(c, at.Design) == 0 || at.Hessian(g.curvature, g.probe) != nil {
		clear(g.curvature)
	}
	level := math.Abs(at.Objective)
	largest := [3]float64{levelShare * level, level} // the variation, the level of the terms of f, and the slope
	for j, size := range g.Sizes {
		largest[0] = max(largest[0], size*math.Abs(at.Slope[j]), size*math.Abs(g.curvature[j]))
		largest[1] = max(largest[1], size*math.Abs(at.Slope[j]))
		if size > 0 {
			largest[2] = max(largest[2], g.Units[j]*math.Abs(at.Slope[j]))
		}
	}
	c.Allreduce(dist.Max, largest[:])
	g.Variation = cmp.Or(largest[0], 1) // unless f is constant
	g.Slope = max(largest[2], curvatureShare*g.Variation)
	g.Objective = min(g.Variation, max(1, level))
	g.Level = max(g.Objective, level)
	if g.metric {
		g.fitFunction(at)
	} else {
		g.fitEntries(at, max(largest[1], g.Objective))
	}
}

// fitFunction gives all entries one scale, since a metric says that they are alike.
func (g *Gauge) fitFunction(at Point) {
	size := max(g.DualNorm(at.Slope), g.DualNorm(g.curvature), min(1, levelShare*math.Abs(at.Objective)))
	for j := range g.scales {
		g.scales[j], g.absolute[j] = math.Inf(1), Scale(cmp.Or(size, 1))
	}
}

// fitEntries asks that no slope change f by more than its scale over the
// variable's unit. It asks more where the terms of that very entry are slight, and
// less where they are large. The level caps what it believes of large ones, for
// curvature across a narrow valley says nothing of the slope along it.
func (g *Gauge) fitEntries(at Point, level float64) {
	for j, unit := range g.Units {
		x := math.Abs(at.Design[j])
		terms := math.Abs(g.curvature[j])
		if x < g.Sizes[j] {
			terms *= x / g.Sizes[j]
		}
		if at.Forces != nil {
			terms = max(terms, math.Abs(at.Forces[j]))
		}
		terms = max(terms, math.Abs(at.Slope[j]))
		own := g.Objective / unit
		if at.Slope[j] != 0 || g.curvature[j] != 0 { // f depends on it
			own = min(max(terms, weakest*own), own)
		}
		terms = max(math.Abs(at.Slope[j]), differencing*min(differencing*terms, level/x))
		g.absolute[j] = max(1/min(unit, 1), Relative*terms)
		g.scales[j] = min(max(own, Relative*terms), g.absolute[j])
	}
}

// DualNorm returns (vᵀM⁻¹v)^½ for the problem's metric M.
func (g *Gauge) DualNorm(v []float64) float64 {
	g.full.Riesz(g.riesz, v)
	return math.Sqrt(math.Abs(vec.Dot(g.full.Comm(), v, g.riesz)))
}

// Norm returns the larger of the gradient's dual norm and its largest entry, each
// scaled. An entry that pushes x towards a bound counts for at most the distance
// from it, or for what f would gain on the way there if that is more.
func (g *Gauge) Norm(x, gradient []float64) float64 {
	largest := 0.0
	for j, slope := range gradient {
		room := g.room(x, j, slope)
		largest = max(largest, min(math.Abs(slope)/g.scales[j], room))
		g.scaled[j] = math.Copysign(min(math.Abs(slope)/g.absolute[j], room), slope)
	}
	return max(g.DualNorm(g.scaled), g.full.Comm().Reduce(dist.Max, largest))
}

// room returns the scaled distance to the bound that a slope pushes variable j towards.
func (g *Gauge) room(x []float64, j int, slope float64) float64 {
	const rounding = 1e-15
	lower, upper := g.full.Limits()
	if lower == nil {
		return math.Inf(1)
	}
	room := x[j] - lower[j]
	if slope < 0 {
		room = upper[j] - x[j]
	}
	return max(room-rounding*math.Abs(x[j]), 0) * max(1/g.Units[j], math.Abs(slope)/g.Level)
}

// NormNearby returns the least Norm that a few conjugate gradient steps predict
// for a design whose entries are all within Relative·tolerance of those of x,
// relatively. Where the Hessian is vast, no representable design has a small gradient.
func (g *Gauge) NormNearby(x, gradient []float64, hessian func(dst, v []float64) error, tolerance float64) float64 {
	const steps = 10
	c, least := g.full.Comm(), g.Norm(x, gradient)
	if least <= tolerance {
		return least
	}
	step, weights, predicted := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for j, slope := range gradient {
		if g.room(x, j, slope) > tolerance {
			weights[j] = x[j] * x[j]
		}
	}
	failed := false
	matrix := krylov.Func(func(dst, v []float64) { failed = failed || hessian(dst, v) != nil })
	preconditioner := krylov.Func(func(dst, v []float64) {
		for j, weight := range weights {
			dst[j] = weight * v[j]
		}
	})
	far := func(int, float64) bool {
		tooLong := false
		for j, p := range step {
			tooLong = tooLong || !(math.Abs(p) <= Relative*tolerance*math.Abs(x[j]))
		}
		matrix(predicted, step)
		if failed || c.Any(tooLong) {
			return true
		}
		vec.Sum(predicted, 1, gradient, -1, predicted)
		least = min(least, g.Norm(x, predicted))
		return least <= tolerance
	}
	new(krylov.CG).Solve(c, step, matrix, preconditioner, gradient, krylov.Settings{Tolerance: 1e-300, MaxIterations: steps, Unverified: true, Monitor: far})
	return least
}

// RowScale returns what the violation of a constraint with terms of some size is divided by. It has a limit,
// as in Ipopt, because terms that grow vast and cancel would excuse any violation.
func RowScale(size, tolerance float64) float64 {
	const gross = 1e-3 // a violation that only a tolerance as large allows
	return min(Scale(size), max(1, gross/tolerance))
}
