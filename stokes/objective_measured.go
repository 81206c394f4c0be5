package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// measuredTerm is (V/2N)·Σ weight·(u − measured)² over the N points in the mesh, whose volume is V.
type measuredTerm struct {
	problem *Problem
	cells   []measuredCell
	points  []measuredPoint // by cell
	// On all ranks: V/N, the number of measured components, and their mean weight for each point and direction.
	scale, values, coverage float64
	unit                    float64 // of velocity
	work                    [2]nodal
}

type measuredCell struct {
	cell, first, end int32
	matrix           *[simplex.MaxNodes]nodal // its Hessian, if that is cheaper than its points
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
	sums := []float64{float64(len(data.Measurements)), float64(len(t.points)), 0, 0}
	for i := range t.points {
		for _, w := range t.points[i].weight {
			sums[values] += indicator(w > 0)
			sums[weights] += w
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
	shape := t.problem.shape
	t.points = make([]measuredPoint, len(placed))
	for i := range placed {
		m, point := &placed[i], &t.points[i]
		point.at = m.Weights
		for k, v := range m.Item.Velocity[:shape.Dimension] {
			if !math.IsNaN(v) {
				point.velocity[k], point.weight[k] = v, m.Item.Weight
			}
		}
		if i == 0 || m.Cell != placed[i-1].Cell {
			t.cells = append(t.cells, measuredCell{cell: m.Cell, first: int32(i)})
		}
		t.cells[len(t.cells)-1].end = int32(i + 1)
	}
	for i := range t.cells {
		if c := &t.cells[i]; c.end-c.first > manyPoints {
			c.matrix = assemblePoints(t.points[c.first:c.end])
		}
	}
}

func (t *measuredTerm) speed() (speed float64) {
	for i := range t.points {
		speed = max(speed, largest(t.points[i].velocity[:]))
	}
	return speed
}

func (t *measuredTerm) adopt(u units) float64 {
	t.unit = u.velocity
	for i := range t.points {
		divide(t.points[i].velocity[:], u.velocity)
	}
	return u.velocity * u.velocity * u.length * u.area()
}

// eachCell calls a function with each measured cell's velocities in x, whose ghosts are up to date.
// Unless y is nil, a multiple of the forces that it adds up goes there. Collective.
func (t *measuredTerm) eachCell(y []float64, scale float64, x []float64, visit func(c *measuredCell, u, forces *nodal)) {
	s, u, forces := t.problem.space, &t.work[0], &t.work[1]
	slots := tetrahedronSlots[:]
	if s.Plane {
		slots = triangleSlots[:]
	}
	for i := range t.cells {
		nodes := s.Nodes(int(t.cells[i].cell))
		for a, slot := range slots {
			v := (*[3]float64)(x[4*nodes[a]:])
			u[0][slot], u[1][slot], u[2][slot] = v[0], v[1], v[2]
		}
		*forces = nodal{}
		visit(&t.cells[i], u, forces)
		if y == nil {
			continue
		}
		for a, slot := range slots {
			v := (*[3]float64)(y[4*nodes[a]:])
			v[0], v[1], v[2] = v[0]+scale*forces[0][slot], v[1]+scale*forces[1][slot], v[2]+scale*forces[2][slot]
		}
	}
	if y != nil {
		s.Collect(y)
	}
}

func (t *measuredTerm) value() (sum float64) {
	t.eachCell(nil, 0, t.problem.point, func(c *measuredCell, u, forces *nodal) { sum += pull(t.points[c.first:c.end], 1, u, forces) })
	return t.scale * sum / 2
}

func (t *measuredTerm) addGradient(y []float64, weight float64) {
	t.eachCell(y, weight*t.scale, t.problem.point, func(c *measuredCell, u, forces *nodal) { pull(t.points[c.first:c.end], 1, u, forces) })
}

func (t *measuredTerm) addHessian(_ *bulkCost, y []float64, weight float64, x []float64) {
	t.problem.space.Update(x)
	t.eachCell(y, weight*t.scale, x, func(c *measuredCell, u, forces *nodal) {
		if c.matrix == nil {
			pull(t.points[c.first:c.end], 0, u, forces)
			return
		}
		for a := range c.matrix {
			for k := range forces {
				forces[k][a] = c.matrix[a][k].dot(&u[k])
			}
		}
	})
}

// local is that of tracking everywhere, as far as a cell may expect a point. The optimiser finds the long waves that see the others.
func (t *measuredTerm) local(cell int) bulkCost {
	volume := t.problem.space.Cell(cell).Volume
	return bulkCost{mass: t.coverage * volume / (volume + t.scale)}
}

// report adds to the current value the misfit, and a sample of the fits. Collective.
func (t *measuredTerm) report(value *TermValue) {
	const wanted = 2000
	value.Misfit = t.unit * math.Sqrt(2*t.problem.comm.Reduce(dist.Sum, t.value())/(t.scale*t.values))
	value.Measured = int64(t.values)
	var fits []Fit
	count := int64(0)
	t.eachCell(nil, 0, t.problem.point, func(c *measuredCell, u, _ *nodal) {
		for _, m := range t.points[c.first:c.end] {
			count++
			for k := 0; k < len(u) && (vec.Noise(1, count)+1)/2 < wanted/t.values; k++ {
				if basis := new(quadratic).at(&m.at); m.weight[k] > 0 {
					fits = append(fits, Fit{k, t.unit * m.velocity[k], t.unit * basis.dot(&u[k])})
				}
			}
		}
	})
	value.Fits = dist.Allgather(t.problem.comm, fits)
}
