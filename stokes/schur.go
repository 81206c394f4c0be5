package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
)

// schur approximates the inverse of the pressure's Schur complement B·A⁻¹·Bᵀ by
//
//	2·M⁻¹ + K⁻¹ + L⁻¹·N·M⁻¹.
//
// The mass matrix M, with each cell weighed by its [Problem.freedom], is right for
// pressures that vary faster than the channel is wide. Slower ones drive a Poiseuille flow, for which the complement is Darcy's
// operator K = ∫k∇p·∇q with the channel's local permeability k. Without K the
// iterations grow with the length of the channel. The last term is there only with
// convection: L is the Laplacian and N the convection operator on the pressures
// (Kay, Loghin and Wathen, 2002).
type schur struct {
	problem     *Problem
	mass, darcy precond.Solver[float32]
	work        []float32

	// These are nil until there is a wind.
	laplacian               precond.Solver[float32]
	inflow                  []int // the faces of pressure openings where it was made for an inflow
	convection, convectionT *sparse.Packed[float32]
	carried                 []float32
	hindrance               float32 // multiplies K⁻¹
}

// These were fitted to the iterations of the built-in problems, from coarse meshes to fine.
// On those, halving or doubling a weight costs up to 60% more, and any other up to 15%.
const (
	// The weights for short and for long waves, 2 and 1 in theory. A multigrid cycle
	// falls short of the inverse on the longest waves, and where both terms act their
	// sum is too large; these values keep the iterations level from coarse meshes to fine.
	massWeight, darcyWeight = 1.45, 1.1
	planeDarcyWeight        = 1
	// Even an element with all its nodes on walls lets a little through: its
	// permeability is at least the square of its size over this.
	sealedResistance = 20
	// K and L put p = 0 one over these, in hydraulic diameters, beyond an open boundary.
	darcyRobin, laplacianRobin = 10, 100
)

// Inertia hinders the long waves as a lower permeability would, by this share of the Reynolds
// number of the mean speed, and that takes over a part of the last term. These were fitted to cylinders,
// pipes and a nozzle at Reynolds numbers from 50 to 200; a factor of two costs up to 15% more iterations.
const hindranceShare, convectionWeight = 0.04, 0.45

// inflowRobin takes the place of laplacianRobin where fluid enters by a pressure opening. Zero would
// be right, but leaves L singular if that is the only open boundary. From 0 to 2 the
// iterations on pressure-driven pipes and slabs hardly change.
const inflowRobin = 1

// enclosureShift is the shift of a pressure Laplacian in an enclosure, in units of
// 1/length², and far below its least eigenvalue π²/length².
const enclosureShift = 0.1

var scalar, vector = sparse.Shape{Rows: 1, Cols: 1}, sparse.Shape{Rows: 3, Cols: 3}

func newSchur(p *Problem, permeability, alphas []float64) *schur {
	mobilities := p.topology.mobilities()
	freedoms := make([]float64, p.space.Cells())
	for e := range freedoms {
		freedoms[e] = p.freedom(e, mobilities)
	}
	mass := p.space.Assemble(fem.Assembly{
		Rows: p.pressure, Cols: p.pressure, Linear: true, Shape: scalar,
		Add: func(block []float64, t *fem.Cell, a, b int) { block[0] += freedoms[t.Index] * t.LinearMass(a, b) },
	})
	s := &schur{problem: p, hindrance: 1, work: make([]float32, p.space.OwnedVertices)}
	// The Jacobi-scaled P1 mass matrix of any mesh has its spectrum between these.
	const degree = 3
	least, greatest := 0.5, 1+float64(p.shape.Dimension)/2
	s.mass = precond.NewChebyshev(precond.NewMatrixLevel[float32](mass), degree, least, greatest)
	weight := darcyWeight
	if p.space.Plane {
		weight = planeDarcyWeight
	}
	for e := range permeability {
		size := p.shape.Root(p.space.Cell(e).Volume)
		permeability[e] = max(permeability[e], size*size/sealedResistance) / weight
		if alphas != nil {
			permeability[e] = 1 / max(1/permeability[e], alphas[e])
		}
	}
	darcy := p.pressureLaplacian(permeability, func(f *fem.Face) float64 {
		if alphas != nil { // a resistance screens the pressure from what lies beyond
			return max(darcyRobin, math.Sqrt(alphas[f.Tet]))
		}
		return darcyRobin
	})
	s.darcy = precond.NewAMG[float32](darcy, p.cycleSettings(p.pressure))
	return s
}

// freedom returns the share of the velocities on a cell's edges that are free, and mobile. Only
// those feel its pressures: unweighted, the cells along a wall's edge leave small eigenvalues.
func (p *Problem) freedom(cell int, mobilities []float64) float64 {
	const least = 0.1
	edges, directions := p.space.Nodes(cell)[p.shape.Corners:], 0.0
	for _, n := range edges {
		switch {
		case !p.isFree(n):
		case mobilities == nil:
			directions += float64(len(p.frames.At(n).Axes))
		default:
			directions += float64(len(p.frames.At(n).Axes)) * mobilities[n]
		}
	}
	return max(directions/float64(p.shape.Dimension*len(edges)), least)
}

// pressureLaplacian assembles ∫k∇p·∇q + ∫robin·k·p·q over the open boundaries,
// which puts p = 0 a little beyond them. In an enclosure a slight shift makes it regular.
func (p *Problem) pressureLaplacian(k []float64, robin func(f *fem.Face) float64) *sparse.Matrix {
	shift := 0.0
	if p.enclosure != nil {
		// A channel of this volume is shorter than volume/(π/4), in hydraulic diameters.
		shift = enclosureShift / (1 + p.enclosure.volume*p.enclosure.volume)
	}
	return p.space.Assemble(fem.Assembly{
		Rows: p.pressure, Cols: p.pressure, Linear: true, Shape: scalar,
		Add: func(block []float64, t *fem.Cell, a, b int) {
			block[0] += k[t.Index] * (t.LinearStiffness(a, b) + shift*t.LinearMass(a, b))
		},
		AddFace: func(block []float64, f *fem.Face, a, b int) {
			if a == b && p.boundaries.ofFace(f).open {
				block[0] += robin(f) * k[f.Tet] * cornerShare(f)
			}
		},
	})
}

// solve sets x ≈ S⁻¹b, and overwrites b.
func (s *schur) solve(x, b []float32) {
	defer s.problem.comm.Enter("pressure preconditioner").Leave()
	s.mass.Solve(x, b)
	s.diffuse(s.work, s.darcy, b)
	if s.convection != nil {
		s.convection.Apply(b, x)
		s.diffuse(s.carried, s.laplacian, b)
		for i, v := range s.carried {
			s.work[i] = s.hindrance*s.work[i] + convectionWeight*v
		}
	}
	for i, v := range s.work {
		x[i] = massWeight*x[i] + v
	}
}

// solveT applies the transpose of solve.
func (s *schur) solveT(x, b []float32) {
	if s.convection == nil {
		s.solve(x, b)
		return
	}
	defer s.problem.comm.Enter("pressure preconditioner").Leave()
	copy(x, b)
	s.diffuse(s.work, s.darcy, x)
	s.diffuse(s.carried, s.laplacian, x)
	for i := range b {
		b[i] *= massWeight
	}
	s.convectionT.MulAdd(b, b, convectionWeight, s.carried)
	s.mass.Solve(x, b)
	for i, v := range s.work {
		x[i] += s.hindrance * v
	}
}

// diffuse applies the cycle of a pressure Laplacian; in an enclosure, among the pressures of mean zero.
func (s *schur) diffuse(x []float32, cycle precond.Solver[float32], b []float32) {
	s.problem.enclosure.removeTotal(b)
	cycle.Solve(x, b)
	s.problem.enclosure.removeMean(x)
}

// removeTotal makes a source sum to zero, if the flow is enclosed. Collective.
func (e *enclosure) removeTotal(source []float32) {
	if e == nil {
		return
	}
	total := 0.0
	for _, v := range source {
		total += float64(v)
	}
	total = e.comm.Reduce(dist.Sum, total)
	for i, w := range e.weights {
		source[i] -= float32(total * w / e.volume)
	}
}

// removeMean is the transpose of removeTotal.
func (e *enclosure) removeMean(pressure []float32) {
	if e == nil {
		return
	}
	integral := 0.0
	for i, w := range e.weights {
		integral += w * float64(pressure[i])
	}
	mean := float32(e.comm.Reduce(dist.Sum, integral) / e.volume)
	for i := range pressure {
		pressure[i] -= mean
	}
}
