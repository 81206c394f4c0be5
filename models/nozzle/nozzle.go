// Package nozzle is the inverse design of an elastic nozzle: find the area whose
// pressure, once the wall has bent under it, matches a target.
//
// The flow obeys the steady quasi-one-dimensional Euler equations
//
//	(ρuA)′ = 0,  (ρu²A)′ + A·p′ = 0,  (ρuHA)′ = 0,
//
// and one wall is a clamped Euler-Bernoulli beam, EI·w⁗ = p − p_inlet, which adds
// its deflection w to a cubic B-spline area. In the individual discipline feasible
// (IDF) formulation the flow sees an area Ā and the beam a pressure p̄. Both are
// design variables, and constraints make them match at every node:
//
//	minimise ½∫(p − p_target)²  subject to  Ā = spline + w,  p̄ = p.
//
// Pressures are coefficients, (p − p_inlet)/(½ρu²)_inlet. The target comes from a
// cubic area, which the spline can represent, so the least objective is zero.
//
// Vectors are partitioned, but every rank repeats the one-dimensional banded
// solves, as on a coarsest grid. More ranks give the same answer, not a faster one.
//
// Reference: J. E. Hicken and A. Dener, SIAM J. Sci. Comput. 37(4), 2015, section 5.2.2.
package nozzle

import (
	"math/rand/v2"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/opt"
)

// The numbers of design variables.
const (
	DefaultSize = 142 // 20 spline coefficients, and Ā and p̄ at 61 nodes
	MinSize     = 14
	MaxSize     = 100_000 // every rank holds the whole grid
)

// Problem is the nozzle as an [opt.Problem]. Its design holds the spline's inner
// coefficients, Ā and p̄, in that order.
type Problem struct {
	comm *dist.Comm
	*model
	states, designs, constraints part

	target, first []float64 // the pressure coefficient, and the whole first design
	// Workspace: a state with a design twice, and a value for each equation.
	in, out, rows []float64
	nested        nested
}

// New returns the nozzle with exactly size design variables, or [DefaultSize]
// for 0. It starts from a straight wall. Collective.
func New(c *dist.Comm, size int) (*Problem, error) {
	if size == 0 {
		size = DefaultSize
	}
	if size < MinSize || size > MaxSize {
		return nil, input.Errorf("the nozzle cannot have %d design variables: give %d to %d", size, MinSize, MaxSize)
	}
	nodes := (61*size + DefaultSize/2) / DefaultSize
	return NewOnGrid(c, size-2*nodes, nodes)
}

// NewOnGrid is [New] for given numbers of free spline coefficients and of nodes. Collective.
func NewOnGrid(c *dist.Comm, coefficients, nodes int) (*Problem, error) {
	if coefficients < 2 || nodes < 4 {
		return nil, input.Errorf("the nozzle needs at least 2 spline coefficients and 4 nodes, not %d and %d", coefficients, nodes)
	}
	m := newModel(nodes, coefficients)
	p := &Problem{
		comm: c, model: m, states: evenPart(c, m.numStates()), constraints: evenPart(c, 2*nodes),
		in: make([]float64, len(m.x)), out: make([]float64, len(m.x)), rows: make([]float64, m.numStates()),
	}
	// A rank owns the coupling variables of its constraints, and rank 0 the spline too.
	p.designs = part{c, p.constraints.first + m.inner, p.constraints.end + m.inner}
	if c.Rank() == 0 {
		p.designs.first = 0
	}
	p.nested = newNested(p.Sizes())
	var err error
	if p.target, err = m.coupledPressure(m.spline.interpolate(targetCubic)); err != nil {
		return nil, err
	}
	return p, p.startFrom(m.spline.interpolate(straightWall))
}

// Randomise starts from the straight wall's coefficients, each multiplied by a
// number drawn uniformly from [0.75, 1.25]. Not collective, but every rank must give the same seed.
func (p *Problem) Randomise(seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 0))
	coefficients := p.spline.interpolate(straightWall)
	for i := range coefficients {
		coefficients[i] *= 0.75 + random.Float64()/2
	}
	return p.startFrom(coefficients)
}

// startFrom takes the coupling variables from the flow in the undeformed nozzle.
func (p *Problem) startFrom(coefficients []float64) error {
	design := p.design()
	clear(design)
	copy(design, coefficients)
	p.spline.evaluate(p.areas(), coefficients)
	if err := p.solveState(); err != nil {
		return err
	}
	p.flowPressure(p.pressures())
	p.first = slices.Clone(design)
	return nil
}

// Profiles holds values at the nodes.
type Profiles struct {
	Position []float64
	// Area is the spline's, Deformed adds the deflection, and TargetArea is the
	// undeformed area that gave the target.
	Area, Deformed, TargetArea []float64
	Pressure, TargetPressure   []float64 // in pascals
	Mach                       []float64
}

// Profiles returns the profiles at a point, on every rank, and makes it current. Collective.
func (p *Problem) Profiles(state, design []float64) (Profiles, error) {
	if err := p.MoveTo(state, design); err != nil {
		return Profiles{}, err
	}
	f := Profiles{Area: make([]float64, p.nodes)}
	p.spline.evaluate(f.Area, p.design()[:p.inner])
	for j := range p.nodes {
		y := float64(j) * p.spacing()
		f.Position = append(f.Position, y)
		f.Deformed = append(f.Deformed, f.Area[j]+width*p.x[p.deflection(j)])
		f.TargetArea = append(f.TargetArea, targetCubic.at(y))
		f.Pressure = append(f.Pressure, stagnationPressure*p.x[p.pressure(j)])
		f.TargetPressure = append(f.TargetPressure, stagnationPressure*(p.inlet.pressure+p.inlet.dynamic()*p.target[j]))
		f.Mach = append(f.Mach, p.gasAt(j).mach())
	}
	return f, nil
}

// Comm returns the communicator.
func (p *Problem) Comm() *dist.Comm { return p.comm }

// Sizes returns the local sizes.
func (p *Problem) Sizes() opt.Sizes {
	return opt.Sizes{States: p.states.len(), Designs: p.designs.len(), Equalities: p.constraints.len()}
}

// part is this rank's range of a vector that the model needs whole.
type part struct {
	comm       *dist.Comm
	first, end int
}

func evenPart(c *dist.Comm, n int) part {
	return part{c, n * c.Rank() / c.Size(), n * (c.Rank() + 1) / c.Size()}
}

func (p part) len() int { return p.end - p.first }

// gather sets whole from every rank's entries. A nil source is zero. Collective.
func (p part) gather(whole, mine []float64) []float64 {
	if clear(whole); mine != nil {
		copy(whole[p.first:], mine)
		p.comm.Allreduce(dist.Sum, whole)
	}
	return whole
}

// take sets this rank's entries from the whole.
func (p part) take(mine, whole []float64) { copy(mine, whole[p.first:p.end]) }
