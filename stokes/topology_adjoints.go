package stokes

import (
	"cmp"
	"slices"

	"github.com/lnks-solver/lnks/internal/optcore/asymptote"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// sensitivity is a function of the flow whose gradient a design step needs: the objective without
// any shares, or one miss r of those. The step then knows the curvature of their squares, however heavy.
type sensitivity struct {
	shares  *sharesTerm
	outlet  int
	adjoint []float64
}

func (d *designer) findSensitivities() {
	states := d.Sizes().States
	d.model.Gradient, d.sensitivities = make([]float64, len(d.x)), []*sensitivity{{adjoint: make([]float64, states)}}
	for _, t := range d.terms {
		shares, ok := t.term.(*sharesTerm)
		for i := 0; ok && i < len(shares.outlets); i++ {
			d.sensitivities = append(d.sensitivities, &sensitivity{shares, i, make([]float64, states)})
			d.model.Squares = append(d.model.Squares, asymptote.Square{Weight: t.weight, Gradient: make([]float64, len(d.x))})
		}
	}
}

// differentiate puts a sensitivity's value and gradient into the model. The adjoint corrects the value
// for the flow's residual. It reports whether the adjoint was solved. Collective.
func (d *designer) differentiate(i int, reduction, accuracy float64) (solved bool) {
	s, source := d.sensitivities[i], d.flow.trial
	if s.shares == nil {
		value, noise := d.plainObjective(source, d.model.Gradient)
		solved = d.solveAdjoint(s.adjoint, d.model.Gradient, source, reduction, max(noise, accuracy*d.flow.norm(source)))
		d.objective += value + vec.Dot(d.comm, s.adjoint, d.flow.residual)
		return solved
	}
	square := &d.model.Squares[i-1]
	clear(square.Gradient)
	if s.outlet == len(s.shares.outlets)-1 { // the misses add up to zero
		square.Value, solved = 0, true
		for _, other := range d.model.Squares[i-1-s.outlet : i-1] {
			square.Value -= other.Value
			vec.Axpy(square.Gradient, -1, other.Gradient)
		}
	} else {
		unit := make([]float64, len(s.shares.outlets))
		unit[s.outlet] = 1
		s.shares.spread(d.y[0], 1, unit)
		d.unpack(source, nil, d.y[0])
		solved = d.solveAdjoint(s.adjoint, square.Gradient, source, reduction, accuracy*d.flow.norm(source))
		square.Value = s.shares.measure(d.point)[s.outlet] + vec.Dot(d.comm, s.adjoint, d.flow.residual)
	}
	d.objective += square.Weight * square.Value * square.Value / 2
	return solved
}

// plainObjective sets the derivatives of the objective without its shares, and returns its value.
//
// The power of Stokes flow has the adjoint (0, 2p), which no derivative by the design feels. So that much is
// taken out of the source. What then remains may be only twice the flow's residual, which is returned as noise.
func (d *designer) plainObjective(source, gradient []float64) (value, noise float64) {
	all, power := d.terms, 0.0
	d.terms = slices.DeleteFunc(slices.Clone(all), func(t weightedTerm) bool { return t.kind == Shares })
	defer func() { d.terms = all }()
	for _, t := range d.terms {
		if bulk, ok := t.term.(*bulkTerm); ok && bulk.kind == Power && bulk.region.isWhole() {
			power += t.weight
		}
	}
	known := d.flow.step
	vec.Scale(known, 2*power, d.flow.state)
	velocity, _ := d.split(known)
	clear(velocity)
	value = d.Objective() + vec.Dot(d.comm, known, d.flow.residual)
	d.Gradient(source, gradient)
	d.JacobianT(known, nil, slices.Clone(known))
	vec.Axpy(source, 1, known)
	const margin = 1.1
	return value, margin * 2 * power * d.flow.norm(d.flow.residual)
}

// solveAdjoint improves the solution of R_uᵀ·adjoint = −source, until its residual has fallen by some
// factor or to a floor, and adds R_dᵀ·adjoint to a gradient. It overwrites the source.
func (d *designer) solveAdjoint(adjoint, gradient, source []float64, reduction, floor float64) bool {
	f := d.flow
	if f.norm(source) <= floor {
		clear(adjoint)
		return true
	}
	d.JacobianT(f.step, nil, adjoint)
	vec.Axpy(source, 1, f.step)
	norm := f.norm(source)
	d.counts.AdjointSolves++
	result := f.solveLinear(f.step, source, true, krylov.Settings{
		Tolerance: max(reduction, floor/norm), MaxIterations: mostLinearIterations, Unverified: true,
		Monitor: func(int, float64) bool { return d.run.Cancelled() },
	})
	d.counts.KrylovIterations += result.Iterations
	vec.Axpy(adjoint, -1, f.step)
	part := make([]float64, len(gradient))
	d.JacobianT(nil, part, adjoint)
	vec.Axpy(gradient, 1, part)
	return result.Converged()
}

// track follows the flow to a new design, until its residual has fallen by some factor, or to a share of
// that at rest. It leaves the flow current and its residual measured, and reports whether it got there. Collective.
func (f *forward) track(reduction, accuracy float64, counts *opt.Counts) bool {
	f.counts = opt.Counts{}
	defer func() { counts.KrylovIterations += f.counts.KrylovIterations }()
	fresh := vec.NormInf(f.comm, f.state) == 0
	f.begin()
	target := max(reduction*f.measure(f.state), accuracy*f.first)
	status := opt.Stalled
	if !fresh {
		status = f.newton(target, false)
	}
	if status == opt.Stalled {
		f.Tolerance = target / cmp.Or(f.first, 1)
		status = f.solve()
		f.Continue(1)
	}
	f.measure(f.state)
	return status == opt.Converged
}
