package stokes

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// forceTerm is a component of the force on some boundaries, as [Problem.Loads] reports it.
//
// That force is −wᵀ·imbalance + rimᵀ·flow + offset, where the field w is the direction at the
// boundaries' nodes. It differs, and rim is not zero, only where other boundaries share them.
// The derivatives of the first part are those of the equations, with −w for an adjoint.
type forceTerm struct {
	problem   *Problem
	direction space3.Vector
	counts    []float64 // how many of the boundaries have each label
	w, rim    []float64
	offset    float64 // on rank 0
}

func newForceTerm(p *Problem, data Term, _ *sampler) (term, error) {
	t := &forceTerm{problem: p, direction: data.Direction, counts: make([]float64, len(p.labels))}
	clear(t.direction[p.shape.Dimension:])
	if size := space3.Norm(t.direction); size == 0 || !isFinite(size) || len(data.Boundaries) == 0 {
		return nil, input.Errorf("a force as the objective needs boundaries, and a finite direction that is not zero")
	}
	for _, tag := range data.Boundaries {
		if _, err := p.facesOf(tag); err != nil {
			return nil, err
		}
		for label, tags := range p.labels {
			t.counts[label] += indicator(inGroup(tags, tag))
		}
	}
	return t, nil
}

func (*forceTerm) speed() float64 { return 0 }

func (t *forceTerm) adopt(u units) float64 {
	size := space3.Norm(t.direction)
	t.direction = space3.Scale(1/size, t.direction)
	return size * u.pressure() * u.area()
}

// linearise makes the fields, once the problem is complete, and adds the term's part to its reaction. Collective.
func (t *forceTerm) linearise(weight float64) {
	p, s := t.problem, t.problem.space
	const own, all = 0, 1 // the areas that hold a node
	t.w, t.rim = fem.NewField[float64](s), fem.NewField[float64](s)
	p.eachHolder(func(f *fem.Face, n int32) {
		t.w[4*n+own] += t.counts[f.Label] * f.Area
		t.w[4*n+all] += f.Area
	})
	s.Collect(t.w)
	s.Update(t.w)
	for n := range int32(len(s.Points)) {
		if area := t.w[4*n+all]; area > 0 {
			setVelocity(t.w, n, space3.Scale(t.w[4*n+own]/area, t.direction))
		}
	}
	for i := range s.Faces {
		t.addStresses(&s.Faces[i])
	}
	s.Collect(t.rim)
	if p.reaction == nil {
		p.reaction = fem.NewField[float64](s)
	}
	vec.Axpy(p.reaction, -weight, t.w)

	t.offset = -p.comm.Reduce(dist.Sum, t.value())
	for label, sums := range slices.Collect(slices.Chunk(p.loadsByLabel(), sumsPerLabel)) {
		t.offset += t.counts[label] * space3.Dot(t.direction, space3.Vector(sums))
	}
	t.offset *= indicator(p.comm.Rank() == 0)
}

// addStresses adds to rim the derivative of what a face's own stress gives the force, one unknown at a time.
func (t *forceTerm) addStresses(f *fem.Face) {
	const rounding = 1e-12
	p, unit := t.problem, t.problem.y[0]
	var weights [6]space3.Vector
	shared := false
	for a, n := range f.AllNodes() {
		weights[a] = space3.AddScaled(velocityOf(t.w, n), -t.counts[f.Label], t.direction)
		shared = shared || space3.Norm(weights[a]) > rounding
	}
	if !shared {
		return
	}
	for _, n := range p.space.Nodes(int(f.Tet)) {
		for i := 4 * n; i < 4*n+4; i++ {
			unit[i] = 1
			for a, moment := range p.stressMoments(f, unit) {
				t.rim[i] += space3.Dot(weights[a], moment)
			}
			unit[i] = 0
		}
		clear(t.rim[4*n:][p.shape.Dimension:3])
	}
}

func (t *forceTerm) value() float64 {
	p, owned := t.problem, 4*t.problem.space.Owned
	imbalance := p.imbalance()
	defer clear(imbalance)
	return floats.Dot(t.rim[:owned], p.point[:owned]) - floats.Dot(t.w[:owned], imbalance[:owned]) + t.offset
}

func (t *forceTerm) addGradient(y []float64, weight float64) { vec.Axpy(y, weight, t.rim) }

func (*forceTerm) addHessian(*bulkCost, []float64, float64, []float64) {}

func (*forceTerm) local(int) bulkCost { return bulkCost{} }
