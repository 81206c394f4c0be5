package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/vec"
)

// GMRES is the restarted generalised minimal residual method of Saad and Schultz
// (1986), preconditioned from the right. Choose it when A or the preconditioner
// is not symmetric. It stores two vectors, and one more for each iteration of
// its longest cycle so far.
type GMRES struct {
	// Restart is the length of a cycle. The default is 100.
	Restart int
	// Flexible allows a preconditioner that changes between applications or is
	// not linear (FGMRES, Saad 1993), and doubles the storage. Choose it too for
	// a tolerance below the precision of the preconditioner, to save restarts.
	Flexible bool
	// Compact stores the basis in a quarter of the memory, and orthogonalises faster. A cycle
	// then gains at most four digits, and fewer if the preconditioned matrix is ill-conditioned.
	Compact bool

	system
	arnoldi   arnoldi
	compact   compactBasis
	basis     basis // one of those
	z         pool  // the preconditioned basis, if flexible
	r, t      []float64
	columns   pool // of the triangular factor of the Hessenberg matrix
	rotations []rotation
	rhs       []float64 // ‖r‖·e₁, rotated
	y, taken  []float64 // the least-squares solution, and the part of it that x holds
}

// compactGain is the reduction of the residual beyond which a compact basis is not to be trusted.
const compactGain = 1e-4

// Solve implements [Solver].
func (g *GMRES) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	g.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &g.r, &g.t)
	g.basis = &g.arnoldi
	if g.Compact {
		g.basis = &g.compact
	}
	return g.solve(g)
}

func (g *GMRES) residual() []float64 { return g.r }

func (g *GMRES) cycle() Status {
	length := g.Restart
	if length <= 0 {
		length = 100
	}
	g.rhs = append(g.rhs[:0], g.basis.Start(g.comm, g.r))
	g.arnoldi.tolerable = min(1e-5, 1e-2*g.target/g.norm) // the cycle needs no more digits
	floor := 0.0
	if g.Compact {
		floor = compactGain * g.norm
	}
	g.rotations, g.taken = g.rotations[:0], g.taken[:0]
	defer g.Update()
	for j := range length {
		g.a.Apply(g.basis.Next(), g.direction(j))
		column := g.basis.Extend()
		size, exhausted := floats.Norm(column, 2), column[j+1] == 0
		if !finite(size) {
			return Breakdown
		}
		singular := !g.factor(column, size)
		if status, end := g.step(math.Abs(g.rhs[len(g.rotations)])); end || singular || exhausted || g.norm < floor {
			return status
		}
	}
	return restart
}

// direction returns basis vector j, preconditioned.
func (g *GMRES) direction(j int) []float64 {
	v, z := g.basis.Last(), g.t
	if g.m == nil && !g.Compact {
		return v
	}
	if g.Flexible {
		z = g.z.at(j, len(v))
	}
	precondition(g.m, z, v)
	return z
}

// factor adds a Hessenberg column to the QR factorisation, unless it depends on the others.
func (g *GMRES) factor(column []float64, size float64) bool {
	j := len(g.rotations)
	for i, earlier := range g.rotations {
		column[i], column[i+1] = earlier.rotate(column[i], column[i+1])
	}
	last, diagonal := newRotation(column[j], column[j+1])
	if diagonal <= 1e-15*size {
		return false
	}
	column[j] = diagonal
	copy(g.columns.at(j, j+1), column)
	g.rotations = append(g.rotations, last)
	g.rhs = append(g.rhs, 0)
	g.rhs[j], g.rhs[j+1] = last.rotate(g.rhs[j], 0)
	return true
}

// Update implements [Solver]. It costs a pass over the basis and, unless the
// method is flexible, one application of the preconditioner.
func (g *GMRES) Update() {
	n, had := len(g.rotations), len(g.taken)
	if n == had {
		return
	}
	g.y = append(g.y[:0], g.rhs[:n]...)
	for j := n - 1; j >= 0; j-- {
		g.y[j] /= g.columns[j][j]
		vec.Axpy(g.y[:j], -g.y[j], g.columns[j][:j])
	}
	g.taken = slices.Grow(g.taken, n-had)[:n]
	clear(g.taken[had:])
	for j, y := range g.y {
		g.y[j], g.taken[j] = y-g.taken[j], y
	}
	g.comm.AddFlops(2 * len(g.x) * n)
	switch {
	case g.m == nil:
		g.basis.Combine(g.x, g.y)
	case g.Flexible:
		vec.Combine(g.x, 1, g.y, g.z[:n])
	default:
		clear(g.r)
		g.basis.Combine(g.r, g.y)
		g.m.Apply(g.t, g.r)
		vec.Axpy(g.x, 1, g.t)
	}
}
