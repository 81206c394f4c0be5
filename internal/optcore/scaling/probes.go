// Package scaling gives the optimisers the units of a problem: of its variables,
// of its constraints and of its optimality conditions. What a method with matrices
// would read off them is estimated from products with random signs z, by
// E[(Az)ᵢ²] = ‖row i of A‖².
package scaling

import (
	"cmp"
	"errors"
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// Samples is the number of products behind an estimate, whose square has a relative error of about (2/Samples)^½.
const Samples = 8

// Keys names this rank's entries of a vector, whatever the partition.
type Keys []int64

// Noise fills x with numbers in [−1, 1) that depend only on the seed and the keys.
func (k Keys) Noise(x []float64, seed int) {
	for i, key := range k {
		x[i] = vec.Noise(uint64(seed), key)
	}
}

// Signs fills x with the signs of that noise.
func (k Keys) Signs(x []float64, seed int) {
	for i, key := range k {
		x[i] = math.Copysign(1, vec.Noise(uint64(seed), key))
	}
}

// Probes makes random vectors and estimates for one problem. Its methods are collective.
type Probes struct {
	Designs, Constraints Keys
	// Preconditioned says that the problem has a design preconditioner or a metric.
	Preconditioned bool

	full *opt.Full
}

// NewProbes takes the keys of an [opt.Keyed] problem, and otherwise the order over the ranks. Collective.
func NewProbes(f *opt.Full) *Probes {
	p := &Probes{full: f}
	switch f.Problem.(type) {
	case opt.DesignPreconditioner, opt.Metric:
		p.Preconditioned = true
	}
	if keyed, ok := f.Problem.(opt.Keyed); ok {
		_, p.Designs, p.Constraints = keyed.Keys()
		return p
	}
	c, n := f.Comm(), f.Sizes()
	p.Designs = inOrder(c, n.Designs, 0)
	p.Constraints = append(inOrder(c, n.Equalities, 0), inOrder(c, n.Inequalities, f.Global().Equalities)...)
	return p
}

func inOrder(c *dist.Comm, local, offset int) Keys {
	keys, first := make(Keys, local), vec.NewLayout(c, local).First()
	for i := range keys {
		keys[i] = first + int64(offset+i)
	}
	return keys
}

// Units sets the unit of each variable: its size, and at least 1, but at most the
// width of its bounds. A fixed variable has no width to limit it. Not collective.
func Units(units, x []float64, f *opt.Full) {
	lower, upper := f.Limits()
	for j := range x {
		units[j] = max(math.Abs(x[j]), 1)
		if lower != nil && lower[j] < upper[j] {
			units[j] = min(units[j], upper[j]-lower[j])
		}
	}
}

// Fixed reports whether the bounds of a variable differ by no more than rounding errors. Not collective.
func (p *Probes) Fixed(j int) bool {
	const rounding = 1e-15
	lower, upper := p.full.Limits()
	return lower != nil && upper[j]-lower[j] <= rounding*min(math.Abs(lower[j]), math.Abs(upper[j])) && work.Finite(upper[j]-lower[j])
}

// RowLengths estimates those of A·diag(units) without the fixed variables, or of A for nil.
func (p *Probes) RowLengths(lengths, units []float64, product func(dst, v []float64) error) error {
	z, image := make([]float64, len(p.Designs)), make([]float64, len(lengths))
	clear(lengths)
	for seed := range Samples {
		p.Designs.Signs(z, seed)
		for j, unit := range units {
			z[j] *= unit * (1 + spread*vec.Noise(^uint64(seed), p.Designs[j]))
			if p.Fixed(j) {
				z[j] = 0
			}
		}
		if err := product(image, z); err != nil {
			return err
		}
		for i, v := range image {
			lengths[i] = math.Hypot(lengths[i], v/math.Sqrt(Samples))
		}
	}
	return nil
}

// spread varies the size of a probe's entries, lest a row of equal entries cancel.
const spread = 0.2

// Rows sets the unit of each constraint at the current point: its change when
// every variable changes by its unit, with a random sign. A gradient may vanish by
// accident, so the unit is at least the constraint's value, and 1 if both vanish.
func (p *Probes) Rows(rows, units []float64, r *opt.Reduced) error {
	if p.full.Global().Constraints() == 0 {
		return nil
	}
	lengths := make([]float64, len(rows))
	if err := p.RowLengths(lengths, units, r.Jacobian); err != nil {
		return err
	}
	Pool(r.Comm(), lengths)
	for i, c := range r.Constraints() {
		rows[i] = cmp.Or(max(lengths[i], math.Abs(c)), 1)
	}
	return nil
}

// Responses is Rows, raised to a part of the change when all variables grow together.
// Random signs cancel ever more as a grid is refined, and that change does not.
func (p *Probes) Responses(rows, units []float64, r *opt.Reduced) error {
	const part = 0.25 // which leaves alone a row of up to 16 entries
	together, change := make([]float64, len(units)), make([]float64, len(rows))
	for j, unit := range units {
		if !p.Fixed(j) {
			together[j] = part * unit
		}
	}
	err := errors.Join(p.Rows(rows, units, r), r.Jacobian(change, together))
	for i, v := range change {
		rows[i] = max(rows[i], math.Abs(v))
	}
	return err
}

// Pool draws estimates of lengths towards their geometric mean, by as much as chance may
// have scattered them: noise in the weights of like rows spreads the spectrum.
func Pool(c *dist.Comm, lengths []float64) {
	const scatter = 2
	var logs [2]float64 // their sum and number
	for _, length := range lengths {
		if length > 0 {
			logs[0], logs[1] = logs[0]+math.Log(length), logs[1]+1
		}
	}
	c.Allreduce(dist.Sum, logs[:])
	mean := math.Exp(logs[0] / max(logs[1], 1))
	for i, length := range lengths {
		lengths[i] = min(max(mean, length/scatter), length*scatter)
	}
}

// InverseDiagonal returns the lengths of the rows of the design preconditioner,
// which are exact if it is diagonal. They are positive.
func (p *Probes) InverseDiagonal() []float64 {
	const widest = 1e-12
	lengths := make([]float64, len(p.Designs))
	_ = p.RowLengths(lengths, nil, func(dst, v []float64) error { // the product has no error
		p.full.PreconditionDesign(dst, v)
		return nil
	})
	floor := widest * vec.NormInf(p.full.Comm(), lengths)
	for j, length := range lengths {
		lengths[j] = max(length, floor)
	}
	return lengths
}
