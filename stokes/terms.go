package stokes

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
)

// Objective names a cost of the flow.
type Objective string

// The objectives.
const (
	// Tracking is ½∫|u − target|². With measurements it is (V/2N)·Σ weight·(u − measured)² over
	// the N points that lie in the mesh, whose volume is V.
	Tracking    Objective = "tracking"
	Dissipation Objective = "dissipation" // ½∫|∇u + ∇uᵀ|²
	Power       Objective = "power"       // ∫(ν/2)|∇u + ∇uᵀ|² + α|u|², for the resistance α of a [Topology]
	Force       Objective = "force"       // direction·F, for the sum F of some boundaries' forces, as in [Load]
	// Shares is ½Σ(Qᵢ − sᵢ·ΣQⱼ)²/Q², for the fluxes Qᵢ out of some boundaries, their shares sᵢ and the prescribed inflow Q.
	Shares Objective = "shares"
)

// Term is one of a sum of objectives. Each kind reads only its own fields.
type Term struct {
	Kind Objective
	// Weight multiplies it, and may be negative only for a force. For Shares, zero chooses one that enforces them.
	Weight float64
	// Target is for tracking, unless some rank has Measurements. Each may hold any part of those.
	Target       Field
	Measurements []Measurement
	// Volumes confines a target's tracking, the dissipation or the power to the volume groups with these tags.
	Volumes []int
	// Boundaries holds the tags of the surface groups of a force or of shares.
	Boundaries []int
	Direction  [3]float64
	// Shares holds a number for each of the boundaries, in any unit. Nil makes them equal.
	Shares []float64
}

// Measurement is a velocity at a point. A component that is NaN was not measured.
type Measurement struct {
	Point, Velocity [3]float64
	Weight          float64
}

// TermValue is what a term of the objective comes to, without its weight.
type TermValue struct {
	Kind          Objective
	Weight, Value float64
	// With measurements, Measured counts their components in the mesh, Misfit is the root
	// of the mean of weight·(u − measured)², and Fits holds up to about 2,000 of them.
	Measured int64
	Misfit   float64
	Fits     []Fit
}

// Fit is a measured component of the velocity, and that of a flow.
type Fit struct {
	Component        int
	Measured, Fitted float64
}

// term is a cost of the flow. The objective is a weighted sum of terms, plus the
// cost of each control. All but speed and local are collective.
type term interface {
	// speed returns the largest velocity that its data suggest on this rank, in the case's units.
	speed() float64
	// adopt takes its data to the problem's units, and returns the unit of its value.
	adopt(u units) float64

	// value returns this rank's part of the cost of the current flow.
	value() float64
	// addGradient adds weight times its derivative to a field.
	addGradient(y []float64, weight float64)
	// addHessian adds weight·H·x to y, or weight·H to the bulk cost if it is of that form in the whole fluid.
	addHessian(bulk *bulkCost, y []float64, weight float64, x []float64)

	// local is its part in the preconditioner of the reduced Hessian: about what H is in a cell.
	local(cell int) bulkCost
}

// termKinds makes the term of each kind of objective. The sampler keeps its own errors. Collective.
var termKinds = map[Objective]func(p *Problem, data Term, s *sampler) (term, error){
	Tracking: newTracking, Dissipation: newBulkTerm, Power: newBulkTerm, Force: newForceTerm, Shares: newSharesTerm,
}

func newTracking(p *Problem, data Term, s *sampler) (term, error) {
	if p.comm.Any(data.Measurements != nil) {
		return newMeasuredTerm(p, data, s)
	}
	return newBulkTerm(p, data, s)
}

type weightedTerm struct {
	term
	kind         Objective
	weight, unit float64 // in the problem's units; and that of its value
}

// terms returns those of the case's objective.
func (c *Case) terms() []Term {
	if len(c.Terms) > 0 {
		return c.Terms
	}
	return []Term{{Kind: c.Objective, Weight: 1, Target: c.Target}}
}

func (t *Term) validate() error {
	switch {
	case termKinds[t.Kind] == nil:
		var names []string
		for _, kind := range slices.Sorted(maps.Keys(termKinds)) {
			names = append(names, string(kind))
		}
		return input.Errorf("unknown objective %q: %s", t.Kind, input.Suggest(string(t.Kind), names))
	case !isFinite(t.Weight) || t.Weight < 0 && t.Kind != Force:
		return input.Errorf("the weight of the %s must be finite and not negative, not %g", t.Kind, t.Weight)
	}
	return nil
}

func (p *Problem) makeTerms(s *sampler) error {
	for _, data := range p.data.terms() {
		t, err := termKinds[data.Kind](p, data, s)
		if err != nil {
			return err
		}
		p.terms = append(p.terms, weightedTerm{term: t, kind: data.Kind, weight: data.Weight})
	}
	return nil
}

// weighTerms takes the objective's unit from its weightiest term, and states the weights in that.
// Shares have no unit, and count only if they stand alone.
func (p *Problem) weighTerms() {
	for i := range p.terms {
		t := &p.terms[i]
		t.unit = t.adopt(p.units)
		if t.kind != Shares || len(p.terms) == 1 {
			p.units.objective = max(p.units.objective, math.Abs(t.weight)*t.unit)
		}
	}
	p.units.objective = cmp.Or(p.units.objective, 1)
	for i := range p.terms {
		t := &p.terms[i]
		t.weight *= t.unit / p.units.objective
		if t.kind == Shares {
			t.weight = cmp.Or(t.weight, automaticSharesWeight)
		}
	}
}

// localCost returns about what the terms' Hessian is in a cell.
func (p *Problem) localCost(cell int) (cost bulkCost) {
	for _, t := range p.terms {
		cost.add(t.weight, t.local(cell))
	}
	return cost
}

// termValues returns those of the current flow, in the case's units. Collective.
func (p *Problem) termValues() (values []TermValue) {
	for _, t := range p.terms {
		cost := p.comm.Reduce(dist.Sum, t.value())
		value := TermValue{Kind: t.kind, Weight: t.weight * p.units.objective / t.unit, Value: t.unit * cost}
		if measured, ok := t.term.(*measuredTerm); ok {
			measured.report(&value, cost)
		}
		values = append(values, value)
	}
	return values
}

// seesAllFlow reports whether the term grows with every change of the flow.
func (t weightedTerm) seesAllFlow() bool {
	bulk, ok := t.term.(*bulkTerm)
	return ok && t.weight > 0 && bulk.region.isWhole()
}
