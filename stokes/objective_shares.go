package stokes

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// sharesTerm is ½Σrᵢ² for rᵢ = (Qᵢ − sᵢ·ΣQⱼ)/Q, where the Qᵢ leave by some boundaries, the sᵢ are
// their shares, and Q is the prescribed inflow.
type sharesTerm struct {
	problem *Problem
	outlets []patch.Patch
	shares  []float64
	inflow  float64
	misses  []float64 // the last r
}

// automaticSharesWeight, in the objective's unit, holds the shares to a few parts in 10,000 against the power of a manifold.
const automaticSharesWeight = 1e5

func newSharesTerm(p *Problem, data Term, _ *sampler) (term, error) {
	count := len(data.Boundaries)
	t := &sharesTerm{problem: p, shares: slices.Clone(data.Shares), misses: make([]float64, count)}
	if t.shares == nil {
		t.shares = slices.Repeat([]float64{1}, count)
	}
	total := floats.Sum(t.shares)
	if count < 2 || len(t.shares) != count || slices.Min(t.shares) < 0 || !(total > 0) || !isFinite(total) {
		return nil, input.Errorf("shares of the flux need two boundaries or more, and for each a share that is not negative")
	}
	floats.Scale(1/total, t.shares)
	for _, tag := range data.Boundaries {
		outlet, err := p.facesOf(tag)
		if err != nil {
			return nil, err
		}
		if !p.comm.Any(slices.ContainsFunc(outlet.Faces, func(f *fem.Face) bool {
			return p.boundaries.ofFace(f).open || p.boundaries.ofFace(f).Kind == Control
		})) {
			return nil, input.Errorf("boundary %s is neither open nor controlled, so its share of the flux cannot change", groupName(p.surfaces, tag))
		}
		t.outlets = append(t.outlets, outlet)
	}
	return t, nil
}

func (*sharesTerm) speed() float64 { return 0 }

// adopt takes the unit speed through the outlets for Q, if no inflow is prescribed.
func (t *sharesTerm) adopt(units) float64 {
	p, inflow, area := t.problem, 0.0, 0.0
	p.space.Update(p.point)
	for i := range p.space.Faces {
		inflow += max(-p.space.Faces[i].Flux(p.point), 0)
	}
	for _, outlet := range t.outlets {
		for _, f := range outlet.Faces {
			area += f.Area
		}
	}
	t.inflow = cmp.Or(p.comm.Reduce(dist.Sum, inflow), p.comm.Reduce(dist.Sum, area))
	return 1
}

// measure returns r for a field whose ghosts are up to date. Collective.
func (t *sharesTerm) measure(field []float64) []float64 {
	clear(t.misses)
	for i, outlet := range t.outlets {
		for _, f := range outlet.Faces {
			t.misses[i] += f.Flux(field) / t.inflow
		}
	}
	t.problem.comm.Allreduce(dist.Sum, t.misses)
	vec.Axpy(t.misses, -floats.Sum(t.misses), t.shares)
	return t.misses
}

// spread adds a multiple of the transpose of measure to a field. Collective.
func (t *sharesTerm) spread(y []float64, scale float64, misses []float64) {
	mean := floats.Dot(t.shares, misses)
	for i, outlet := range t.outlets {
		outlet.AddFluxWeights(y, scale*(misses[i]-mean)/t.inflow)
	}
	t.problem.space.Collect(y)
}

func (t *sharesTerm) value() float64 {
	misses := t.measure(t.problem.point)
	return floats.Dot(misses, misses) / 2 * indicator(t.problem.comm.Rank() == 0)
}

func (t *sharesTerm) addGradient(y []float64, weight float64) {
	t.spread(y, weight, t.measure(t.problem.point))
}

func (t *sharesTerm) addHessian(_ *bulkCost, y []float64, weight float64, x []float64) {
	t.problem.space.Update(x)
	t.spread(y, weight, t.measure(x))
}

func (*sharesTerm) local(int) bulkCost { return bulkCost{} }
