package stokes

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
)

// Options holds the choices of how to solve a case. The zero value works.
type Options struct {
	Preconditioner Preconditioner
	// KeepMesh solves on the mesh as it is, with a note, where it would be slit along
	// a boundary inside the fluid or have singular corners cut up. The flow is then
	// wrong there. It is for going on from a checkpoint that was made in that way.
	KeepMesh bool
}

// Problem is a case on a mesh, as an [opt.Problem] with second derivatives.
//
// Its vectors are in units of the problem's own, in which ν = 1; [Problem.Flow]
// and [Problem.Evaluate] return to the case's. The state holds the free
// velocities and then the pressures; the design holds the controlled boundary
// velocities and then the controlled forces. A node on a slip boundary or an opening
// has one entry for each direction in which it may move.
type Problem struct {
	comm              *dist.Comm
	space             *fem.Space
	shape             *simplex.Shape // of a cell
	frames            *frame.Frames
	free              *frame.Packing // of the state's velocities
	boundaries        *boundaries
	surfaces, volumes []mesh.Group
	labels            [][]int
	units             units
	hydrostatic       hydrostatic
	data              Case
	notes             []string
	rimLosses         []string // those of the notes that may explain an imbalance

	elements       *fem.Elements[float64]
	pressure       *fem.Numbering
	pressureScales []float64 // nil if all are 1
	terms          []weightedTerm
	controls       []*designPart
	actuated       *boundaryControl // the first of the controls
	bounds         *bounds          // nil on all ranks without a finite one
	netFluxes      []netFlux
	topology       *topology      // nil unless that is the design
	enclosure      *enclosure     // nil if some boundary is open
	upwinding      *fem.Upwinding // nil unless a flow with inertia is stabilised
	backflow       *backflow      // nil without both inertia and a pressure opening

	// The loads, as fields. Either may be nil.
	bodyLoad, tractionLoad []float64
	bodyForce              []float64 // what bodyLoad integrates; only upwinding keeps it
	// reaction is the field that multiplies the momentum equation in the objective. Only a force has one.
	reaction []float64
	// reynolds multiplies the convection term; continuation lowers it from fullReynolds.
	reynolds, fullReynolds float64

	// point is the current flow, with its boundary values and ghosts, and design the current design.
	point, design []float64
	// Work fields: each x is zero at the fixed velocities, and each y all zero between calls.
	x         [3][]float64
	y         [2][]float64
	queued    []fem.Term[float64]
	sums      []float64
	bulk      bulkCost
	gradients [][]float64

	stateInverse stateInverse
	triangular   *blockTriangular // what that rests on, if it is the default
	surcharge    float64          // is added to ρ for a damped step
	thin         thinCells
	burden       int64 // which all multigrid hierarchies share
	options      Options
	changes      int  // counts the changes of the flow
	damped       bool // whether the design's preconditioner has been scaled to the flow's
}

// New returns the problem on a partitioned mesh, which it does not keep. A case
// without controls can only be solved by [Problem.Forward]. Collective.
func New(m *mesh.Mesh, c Case, o Options) (*Problem, error) {
	defer m.Comm.Enter("discretisation").Leave()
	if err := c.validate(); err != nil {
		return nil, err
	}
	if err := o.Preconditioner.validate(); err != nil {
		return nil, err
	}
	b, err := newBoundaries(m, &c)
	if err != nil {
		return nil, err
	}
	p := &Problem{comm: m.Comm, shape: simplex.Of(m.Plane), boundaries: b, surfaces: m.Surfaces, volumes: m.Volumes, labels: m.Labels, data: c, options: o}
	if err := p.checkOverlaps(m); err != nil {
		return nil, err
	}
	p.reserveMemory(m)
	p.discretise(m)
	if err := p.checkPieces(); err != nil {
		return nil, err
	}
	volume, area := p.space.Measure()
	p.units = units{length: 4 * volume / area, depth: 1, viscosity: c.Viscosity}
	if !m.Plane {
		p.units.depth = p.units.length
	}
	p.space.Rescale(p.units.length)
	p.elements = p.space.Elements(nil)
	p.pressure = p.space.NumberVertices(func(int32) bool { return true })
	for i := range p.y {
		p.x[i], p.y[i] = fem.NewField[float64](p.space), fem.NewField[float64](p.space)
	}
	p.scalePressures()
	if err := p.sampleData(&c); err != nil {
		return nil, err
	}
	if c.NavierStokes {
		p.fullReynolds = p.units.velocity * p.units.length / c.Viscosity
		p.reynolds, p.x[2] = p.fullReynolds, fem.NewField[float64](p.space)
		p.stabilise()
	}
	if err := p.findControls(); err != nil {
		return nil, err
	}
	if b.enclosed {
		if err := p.enclose(); err != nil {
			return nil, err
		}
	}
	p.space.Update(p.point)
	if c.NavierStokes && b.has(Pressure) {
		if p.backflow, err = newBackflow(p); err != nil {
			return nil, err
		}
	}
	if err := p.complete(); err != nil {
		return nil, err
	}
	return p, nil
}

// complete adds the parts that build on the equations and the controls. Collective.
func (p *Problem) complete() error {
	if err := p.makeTopology(); err != nil {
		return err
	}
	for _, t := range p.terms {
		if force, ok := t.term.(*forceTerm); ok {
			force.linearise(t.weight)
		}
	}
	return p.findNetFluxes()
}

// SetRho changes the price of the controls, so that a solve can start from that for another. It must be positive.
func (p *Problem) SetRho(rho float64) {
	p.data.Rho, p.actuated.inverse, p.damped = rho, nil, false
	for _, c := range p.controls {
		c.inverse = nil
	}
}

// TypicalRho returns the ρ at which a control costs about as much as the flow that it drives. Not collective.
func (p *Problem) TypicalRho() float64 {
	if p.data.Force != nil {
		const mobility = 1.0 / 32 // in a pipe
		return mobility * mobility * p.units.objective / p.controls[1].norm2Unit()
	}
	return p.units.objective / p.actuated.norm2Unit()
}

// Notes says what was changed or ignored in the mesh and the case, in words for
// the user. It is the same on every rank.
func (p *Problem) Notes() []string { return p.notes }

func (p *Problem) note(format string, args ...any) {
	p.notes = append(p.notes, fmt.Sprintf(format, args...))
}

// Comm returns the communicator.
func (p *Problem) Comm() *dist.Comm { return p.comm }

// Sizes returns the local sizes.
func (p *Problem) Sizes() opt.Sizes {
	s := opt.Sizes{States: p.free.Size() + p.space.OwnedVertices, Designs: len(p.design)}
	if p.comm.Rank() == 0 {
		s.Equalities, s.Inequalities = len(p.netFluxes), int(indicator(p.topology != nil))
	}
	return s
}

// Counts returns the numbers of states and controls on all ranks. Collective.
func (p *Problem) Counts() (states, controls int64) {
	counts := []int64{int64(p.Sizes().States), int64(p.Sizes().Designs)}
	p.comm.AllreduceInts(dist.Sum, counts)
	return counts[0], counts[1]
}

// ObjectiveUnit returns the factor that takes an optimiser's objective to the case's units.
func (p *Problem) ObjectiveUnit() float64 { return p.units.objective }

// IsQuadratic reports whether the equations are those of Stokes, and the design is no topology.
func (p *Problem) IsQuadratic() bool { return p.isStokes() && p.topology == nil }

func (p *Problem) isStokes() bool { return p.fullReynolds == 0 }

// Continue multiplies the Reynolds number by t.
func (p *Problem) Continue(t float64) { p.reynolds, p.changes = t*p.fullReynolds, p.changes+1 }

// Start leaves the fluid at rest, and spreads that of a topology evenly.
func (p *Problem) Start(_, design []float64) {
	if p.topology != nil {
		floats.AddConst(p.topology.fraction, design)
	}
}

// idleDesign returns the one that does nothing: no control, or no solid.
func (p *Problem) idleDesign() []float64 {
	if p.topology != nil {
		return slices.Repeat([]float64{1}, len(p.topology.cells))
	}
	return make([]float64, len(p.design))
}

// setDesign makes a design current, ahead of a state. Collective.
func (p *Problem) setDesign(design []float64) {
	changed := p.topology != nil && p.comm.Any(!slices.Equal(p.design, design))
	copy(p.design, design)
	if changed {
		p.topology.moveTo(p.design)
	}
}

// MoveTo makes this point current. Collective.
func (p *Problem) MoveTo(state, design []float64) error {
	p.setDesign(design)
	p.moveTo(state)
	return nil
}

func (p *Problem) moveTo(state []float64) {
	p.pack(p.point, state, p.design)
	p.space.Update(p.point)
	p.backflow.moveTo(p.point)
	p.changes++
}
