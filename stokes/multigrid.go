package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/discrete/stiff"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// blockTriangular is the default preconditioner: the inverse of the upper factor
//
//	⎡A  Bᵀ⎤
//	⎣0  −S⎦
//
// of the Stokes matrix, with one multigrid cycle for A⁻¹ and [schur] for S⁻¹. It
// works in float32, on right-hand sides of any size that float32 holds.
type blockTriangular struct {
	problem       *Problem
	alphas        []float64 // the resistance of each cell; nil for none
	elements      *fem.Elements[float32]
	level         *frame.Level
	groups        *stiff.Solver // nil if no cell is thin
	top           float64       // bounds the level's D⁻¹A
	coarsening    *frame.Coarsening
	cycle, cycleT precond.Solver[float32]
	schur         *schur
	lifting       *lifting    // nil without a controlled boundary
	convection    *convection // nil for Stokes flow

	force, velocity, pressure []float32 // fields
	source, solution          []float32 // at the owned vertices
}

func newBlockTriangular(p *Problem, alphas []float64) *blockTriangular {
	s := p.space
	t := &blockTriangular{
		problem: p, alphas: alphas, elements: fem.Single(p.elements),
		force: fem.NewField[float32](s), velocity: fem.NewField[float32](s), pressure: fem.NewField[float32](s),
		source: make([]float32, s.OwnedVertices), solution: make([]float32, s.OwnedVertices),
	}
	t.level, t.coarsening = p.frames.NewLevel(s, fem.NewBrinkmanLevel(t.elements, alphas), nil), p.frames.Confine(fem.NewCoarsening(s), s.Free)
	// Confining nodes only lowers the Rayleigh quotient, and would make D singular for the estimate.
	var smoothed precond.Level[float32] = t.level.VelocityLevel
	if t.groups = t.factorGroups(nil); t.groups != nil {
		smoothed = t.groups.Level(t.level)
	}
	t.top = precond.LargestEigenvalue(p.comm, smoothed, s.IDs[:s.Free])

	vertices := t.coarsening.Vertices
	matrix := p.assembleLinear(vertices, func(block []float64, cell *fem.Cell, a, b int) {
		cell.AddLinearViscous(block, 1, a, b)
		if alphas != nil {
			addIdentity(block, alphas[cell.Index]*cell.LinearMass(a, b))
		}
	}, nil)
	settings := p.linearCycleSettings(vertices)
	var coarse precond.Solver[float32]
	if p.isStokes() {
		if s.Plane && !p.isLatencyBound() {
			// A plane mesh has about twice the levels, over which this cycle must not weaken.
			settings.Degree, settings.WCycle = 2, true
		}
		coarse = precond.NewAMG[float32](matrix, settings)
	} else {
		settings.Degree = 2 // convection damps the smoother, so one step is too few even where latency bounds the cycle
		t.convection = &convection{precond.NewConvectionAMG[float32](matrix, settings), fem.NewField[float32](s), 0}
		coarse, _ = t.convection.coarse.Cycles(1, sparse.NewBuilder(vertices.Layout, vertices.Layout, matrix.Shape()).Matrix())
	}
	t.cycle, t.cycleT = t.firstCycles(coarse)
	t.schur, t.lifting = newSchur(p, t.permeability(), alphas), newLifting(p)
	return t
}

// firstCycles returns the cycle without a wind, and its transpose. With a shifted adjoint the optimiser magnifies
// its errors so little that smoothing on one side, by three products in place of four, costs no iterations, unless cells are thin.
func (t *blockTriangular) firstCycles(coarse precond.Solver[float32]) (cycle, transposed precond.Solver[float32]) {
	const degree, smoothedRange = 3, 10
	if p := t.problem; !p.isStokes() || p.AdjointShift() == nil || t.groups != nil || t.alphas != nil {
		cycle = t.newCycle(t.level, coarse)
		return cycle, cycle
	}
	m := precond.NewMultigrid(precond.NewChebyshev(t.level, degree, t.top/smoothedRange, t.top), t.coarsening, coarse)
	return m.SmoothingLast(), m.SmoothingFirst()
}

// newCycle returns the V-cycle that coarsens P2 to P1, and leaves the rest to algebraic multigrid.
func (t *blockTriangular) newCycle(pointwise *frame.Level, coarse precond.Solver[float32]) precond.Solver[float32] {
	const degree = 2
	level, smoothedRange := precond.Level[float32](pointwise), 6.0
	if t.groups != nil { // lines leave longer waves to the smoother
		level, smoothedRange = t.groups.Level(pointwise), 9
	}
	return precond.NewMultigrid(precond.NewChebyshev(level, degree, t.top/smoothedRange, t.top), t.coarsening, coarse)
}

// leastAlignment is the share of its speed with which a velocity is taken to follow the force
// at least. Where a wall meets an outflow it may run across the force, and so small a
// permeability would leave eigenvalues that grow as the mesh is refined.
const leastAlignment = 0.5

// permeability returns, for each element, about the mean velocity that a unit
// force drives there when the walls alone resist it.
func (t *blockTriangular) permeability() []float64 {
	p := t.problem
	s, x, y := p.space, p.x[0], p.y[0]
	for i := range x {
		x[i] = 1
	}
	p.elements.Apply(fem.Mass(y, 1, x))
	vec.Convert(t.force, y[:4*s.Free])
	clear(y)
	t.cycle.Solve(t.velocity, t.force)
	clear(x)
	vec.Convert(x, t.velocity[:4*s.Free])
	s.Update(x)
	permeability := make([]float64, s.Cells())
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		edges, speed := nodes[p.shape.Corners:], 0.0
		for _, n := range edges {
			permeability[e] += (x[4*n] + x[4*n+1] + x[4*n+2]) / float64(len(edges)*p.shape.Dimension)
			speed += space3.Norm(velocityOf(x, n)) / float64(len(edges))
		}
		permeability[e] = max(permeability[e], leastAlignment*speed/math.Sqrt(float64(p.shape.Dimension)))
	}
	return permeability
}

func (t *blockTriangular) solve(du, r []float64) {
	p := t.problem
	defer p.comm.Enter("flow preconditioner").Leave()
	force, source := p.split(r)
	velocity, pressure := p.split(du)
	frame.Expand(p.free, t.force, force)
	t.putSource(source)
	if t.lifting != nil {
		t.lifting.correctSource(t.pressure, t.force, t.level)
	}
	t.solvePressure(pressure, t.schur.solve)
	t.elements.Apply(fem.Gradient(t.force, -1, t.pressure))
	clear(t.force[4*p.space.Free:])
	t.cycle.Solve(t.velocity, t.force)
	frame.Contract(p.free, velocity, t.velocity)
}

func (t *blockTriangular) solveT(w, g []float64) {
	p := t.problem
	defer p.comm.Enter("flow preconditioner").Leave()
	force, source := p.split(g)
	velocity, pressure := p.split(w)
	frame.Expand(p.free, t.force, force)
	t.cycleT.Solve(t.velocity, t.force)
	frame.Contract(p.free, velocity, t.velocity)
	t.putSource(source)
	t.elements.Apply(fem.Divergence(t.pressure, -1, t.velocity))
	t.solvePressure(pressure, t.schur.solveT)
	if t.lifting != nil {
		t.lifting.correctVelocity(velocity, t.pressure, t.level)
	}
}

// putSource fills the pressure field with a source of mass, ready to be added to.
func (t *blockTriangular) putSource(source []float64) {
	clear(t.pressure[4*t.problem.space.Owned:])
	for i, n := range t.problem.pressure.Owned() {
		t.pressure[4*n+3] = float32(source[i] / t.problem.pressureScale(i))
	}
}

// solvePressure replaces the source in the pressure field by −S⁻¹ times it, and copies that out.
func (t *blockTriangular) solvePressure(pressure []float64, inverse func(x, b []float32)) {
	vertices := t.problem.pressure.Owned()
	for i, n := range vertices {
		t.source[i] = -t.pressure[4*n+3]
	}
	inverse(t.solution, t.source)
	for i, n := range vertices {
		t.pressure[4*n+3], pressure[i] = t.solution[i], float64(t.solution[i])/t.problem.pressureScale(i)
	}
}
