package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/kernels/measured"
	"github.com/lnks-solver/lnks/vec"
)

// measuredTerm is (V/2N)·Σ weight·(u − measured)² over the N points in the mesh, whose volume is V.
type measuredTerm struct {
	problem *Problem
	points  *measured.Points
	first   []int32 // each cell's first point, and then the number of all
	// On all ranks: V/N, the number of measured components, and their mean weight for each point and direction.
	scale, values, coverage float64
	unit                    float64 // of velocity
}

func newMeasuredTerm(p *Problem, data Term, _ *sampler) (term, error) {
	var fault error
	for _, m := range data.Measurements {
		speeds := m.Velocity[:p.shape.Dimension]
		if !isFinite(m.Point[0]+m.Point[1]+m.Point[2]) || !(m.Weight >= 0) || !isFinite(m.Weight) || slices.ContainsFunc(speeds, func(v float64) bool { return math.IsInf(v, 0) }) {
			fault = input.Errorf("the measurement at %g is not finite, or has a negative weight", m.Point)
		}
	}
	if err := p.comm.Agree(fault); err != nil {
		return nil, err
	}
	t := &measuredTerm{problem: p, unit: 1}
	t.take(probe.Distribute(p.space, data.Measurements, func(m *Measurement) space3.Vector { return m.Point }))
	const given, inside, values, weights = 0, 1, 2, 3
	sums := []float64{float64(len(data.Measurements)), float64(len(t.points.All)), 0, 0}
	for i := range t.points.All {
		m := &t.points.All[i]
		for _, v := range &m.Velocity {
			if m.Weight > 0 && !math.IsNaN(v) {
				sums[values]++
				sums[weights] += m.Weight
			}
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	if err := p.notePlacement(data.Measurements, sums[given], sums[inside]); err != nil {
		return nil, err
	}
	if sums[values] == 0 {
		return nil, input.Errorf("no velocity is measured at any of the %.0f points in the mesh", sums[inside])
	}
	volume, _ := p.space.Measure()
	t.scale, t.values, t.coverage = volume/sums[inside], sums[values], sums[weights]/(sums[inside]*float64(p.shape.Dimension))
	return t, nil
}

// take stores the measurements, which come cell by cell.
func (t *measuredTerm) take(placed []probe.Placed[Measurement]) {
	s := t.problem.space
	t.points = measured.New(t.problem.shape.Corners, len(placed), s.Cells())
	t.first = make([]int32, s.Cells()+1)
	for i := range placed {
		m := &placed[i]
		t.first[m.Cell+1]++
		if i == 0 || m.Cell != placed[i-1].Cell {
			t.points.AddCell(s.Nodes(int(m.Cell)))
		}
		point := measured.Point{At: m.Weights, Velocity: m.Item.Velocity, Weight: m.Item.Weight}
		if s.Plane {
			point.Velocity[2] = math.NaN()
		}
		t.points.Add(point)
	}
	for cell := range s.Cells() {
		t.first[cell+1] += t.first[cell]
	}
}

func (t *measuredTerm) speed() (speed float64) {
	for i := range t.points.All {
		for _, v := range &t.points.All[i].Velocity {
			if math.Abs(v) > speed {
				speed = math.Abs(v)
			}
		}
	}
	return speed
}

func (t *measuredTerm) adopt(u units) float64 {
	t.unit = u.velocity
	for i := range t.points.All {
		divide(t.points.All[i].Velocity[:], u.velocity)
	}
	return u.velocity * u.velocity * u.length * u.area()
}

func (t *measuredTerm) value() float64 {
	y := t.problem.y[0]
	defer clear(y)
	return t.scale * t.points.Pull(y, t.problem.point, 1, 0) / 2
}

func (t *measuredTerm) addGradient(y []float64, weight float64) {
	t.points.Pull(y, t.problem.point, 1, weight*t.scale)
	t.problem.space.Collect(y)
}

func (t *measuredTerm) addHessian(_ *bulkCost, y []float64, weight float64, x []float64) {
	t.problem.space.Update(x)
	t.points.Pull(y, x, 0, weight*t.scale)
	t.problem.space.Collect(y)
}

// local is that of tracking everywhere, as far as a cell may expect a point. The optimiser finds the long waves that see the others.
func (t *measuredTerm) local(cell int) bulkCost {
	return bulkCost{mass: t.coverage * t.occupancy(cell)}
}

// occupancy is the number of points that a cell may expect, while that is small. It rises steeply to 1
// once the cells around each node expect one between them, for then every wave meets a continuum.
// The constants were fitted to cylinders and a vessel, with 30 to 1,000,000 points.
func (t *measuredTerm) occupancy(cell int) float64 {
	const cellsAround, steepness = 7, 4
	expected := t.problem.space.Cell(cell).Volume / t.scale
	odds := expected + math.Pow(cellsAround*expected, steepness)
	return odds / (odds + 1)
}

// addPointsBlock adds what the points that a cell does hold cost two of its nodes. That evens out the scatter of dense data.
// A lone point is left to the optimiser: in a local block it would freeze all of its cell's nodes.
func (p *Problem) addPointsBlock(block []float64, cell, a, b int) {
	for _, term := range p.terms {
		t, ok := term.term.(*measuredTerm)
		if !ok {
			continue
		}
		weight := term.weight * t.scale * t.occupancy(cell)
		for k, overlap := range t.points.Overlap(t.points.All[t.first[cell]:t.first[cell+1]], a, b) {
			block[3*k+k] += weight * overlap
		}
	}
}

// measuredMass returns what the measurements cost a wave that is long beside their spacing, for each volume.
func (p *Problem) measuredMass() (mass float64) {
	for _, t := range p.terms {
		if measured, ok := t.term.(*measuredTerm); ok {
			mass += t.weight * measured.coverage
		}
	}
	return mass
}

// report adds the misfit, and a sample of the fits, to a cost in the problem's units. Collective.
func (t *measuredTerm) report(value *TermValue, cost float64) {
	const wanted = 2000
	value.Misfit = t.unit * math.Sqrt(2*cost/(t.scale*t.values))
	value.Measured = int64(t.values)
	var fits []Fit
	count := int64(0)
	for m, nodes := range t.points.Each {
		count++
		if sampled := (vec.Noise(1, count)+1)/2 < wanted/t.values; !sampled || m.Weight == 0 {
			continue
		}
		fitted := t.points.Velocity(t.problem.point, m, nodes)
		for k, v := range m.Velocity {
			if !math.IsNaN(v) {
				fits = append(fits, Fit{k, t.unit * v, t.unit * fitted[k]})
			}
		}
	}
	value.Fits = dist.Allgather(t.problem.comm, fits)
}
