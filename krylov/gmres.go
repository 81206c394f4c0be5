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

	system
	arnoldi   arnoldi
	z         pool // the preconditioned basis, if flexible
	r, t      []float64
	columns   pool // of the triangular factor of the Hessenberg matrix
	rotations []rotation
	rhs       []float64 // ‖r‖·e₁, rotated
	y, taken  []float64 // the least-squares solution, and the part of it that x holds
}

// Solve implements [Solver].
func (g *GMRES) Solve(c *dist.Comm, x []float64, a, m Operator, b []float64, s Settings) Result {
	g.system = newSystem(c, x, a, m, b, s)
	reserve(len(b), &g.r, &g.t)
	return g.solve(g)
}

func (g *GMRES) residual() []float64 { return g.r }

func (g *GMRES) cycle() Status {
	length := g.Restart
	if length <= 0 {
		length = 100
	}
	g.rhs = append(g.rhs[:0], g.arnoldi.Start(g.comm, g.r))
	g.arnoldi.tolerable = min(1e-5, 1e-2*g.target/g.norm) // the cycle needs no more digits
	g.rotations, g.taken = g.rotations[:0], g.taken[:0]
	defer g.Update()
	for j := range length {
		g.a.Apply(g.arnoldi.Next(), g.direction(j))
		column := g.arnoldi.Extend()
		size, exhausted := floats.Norm(column, 2), column[j+1] == 0
		if !finite(size) {
			return Breakdown
		}
		singular := !g.factor(column, size)
		if status, end := g.step(math.Abs(g.rhs[len(g.rotations)])); end || singular || exhausted {
			return status
		}
	}
	return restart
}

// direction returns basis vector j, preconditioned.
func (g *GMRES) direction(j int) []float64 {
	v, z := g.arnoldi.Basis()[j], g.t
	if g.m == nil {
		return v
	}
	if g.Flexible {
		z = g.z.at(j, len(v))
	}
	g.m.Apply(z, v)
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
	switch basis := g.arnoldi.Basis()[:n]; {
	case g.m == nil:
		vec.Combine(g.x, 1, g.y, basis)
	case g.Flexible:
		vec.Combine(g.x, 1, g.y, g.z[:n])
	default:
		clear(g.r)
		vec.Combine(g.r, 1, g.y, basis)
		g.m.Apply(g.t, g.r)
		vec.Axpy(g.x, 1, g.t)
	}
}
