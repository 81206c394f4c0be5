// Package sizing is what the plate and the sheet share: the least mass of a
// grid of equal elements, each with its own thickness t and one limit on stress:
//
//	minimise Σ t_e  subject to  Σ t_eᵖ·K₀·u = load,  1 − t_e^q·u_eᵀQu_e ≥ 0,  bounds on t.
//
// The quadratic form is the square of the stress over its limit.
package sizing

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
	"github.com/lnks-solver/lnks/models/internal/frontal"
	"github.com/lnks-solver/lnks/opt"
)

// Structure is the data of a problem.
type Structure struct {
	frontal.Grid
	Stiffness, Stress           []float64 // K₀ and Q, by rows
	StiffnessPower, StressPower int       // p and q
	// Load adds the nodal forces on the element (i, j) to forces.
	Load                      func(forces []float64, i, j int)
	Thinnest, Start, Thickest float64
}

// Problem is a structure as an [opt.Problem], with exact solves and second derivatives.
type Problem struct {
	structure Structure
	comm      *dist.Comm
	solver    *frontal.Solver
	size      int // unknowns of an element
	load      []float64

	stiffnessRoot, stressRoot []float64 // K₀ and Q as GᵀG

	// The current point, and for each element tᵖ, t^q, K₀u, Qu and uᵀQu.
	thickness                   []float64
	stiffnessScale, stressScale []float64
	force, pull, square         []float64

	factorised  []float64 // the thickness that the solver's factors belong to
	factorError error

	in, other, out  []float64 // extended vectors
	local, image    []float64 // element vectors
	scale, residual []float64
}

// New partitions a structure. Collective.
func New(c *dist.Comm, s Structure) *Problem {
	solver := frontal.New(c, s.Grid)
	n, size := len(solver.Elements), len(s.Element)
	zeros := func(length int) []float64 { return make([]float64, length) }
	p := &Problem{
		structure: s, comm: c, solver: solver, size: size, load: zeros(len(solver.Keys)),
		thickness: zeros(n), stiffnessScale: zeros(n), stressScale: zeros(n), scale: zeros(n),
		force: zeros(n * size), pull: zeros(n * size), square: zeros(n), factorised: zeros(n),
		in: solver.NewExtended(), other: solver.NewExtended(), out: solver.NewExtended(),
		local: zeros(size), image: zeros(size), residual: zeros(len(solver.Keys)),
		stiffnessRoot: root(s.Stiffness, size), stressRoot: root(s.Stress, size),
	}
	for e, key := range solver.Elements {
		clear(p.local)
		s.Load(p.local, int(key)%s.NX, int(key)/s.NX)
		p.scatter(e, 1, p.local)
	}
	p.collect(p.load)
	return p
}

// Comm returns the communicator.
func (p *Problem) Comm() *dist.Comm { return p.comm }

// Sizes returns the local sizes: a design variable and an inequality for each element.
func (p *Problem) Sizes() opt.Sizes {
	return opt.Sizes{States: len(p.load), Designs: len(p.thickness), Inequalities: len(p.thickness)}
}

// Keys names unknowns and elements by their place in the grid.
func (p *Problem) Keys() (states, designs, constraints []int64) {
	return slices.Clone(p.solver.Keys), slices.Clone(p.solver.Elements), slices.Clone(p.solver.Elements)
}

// Start writes a uniform thickness and its displacements.
func (p *Problem) Start(state, design []float64) {
	for e := range design {
		design[e] = p.structure.Start
	}
	if err := p.SolveState(state, design, 0); err != nil {
		panic(err) // a structure of uniform thickness is stable
	}
}

// Bounds sets the least and the greatest thickness.
func (p *Problem) Bounds(lower, upper []float64) {
	for e := range lower {
		lower[e], upper[e] = p.structure.Thinnest, p.structure.Thickest
	}
}

// MoveTo makes this point current. Every thickness must be positive.
func (p *Problem) MoveTo(state, design []float64) error {
	if err := p.checkThickness(design); err != nil {
		return err
	}
	copy(p.thickness, design)
	p.solver.Extend(p.in, state)
	for e, t := range design {
		p.stiffnessScale[e] = power(t, p.structure.StiffnessPower)
		p.stressScale[e] = power(t, p.structure.StressPower)
		u := p.gather(e, p.in)
		p.multiplyByRoot(p.of(e, p.force), p.stiffnessRoot, u)
		p.square[e] = p.multiplyByRoot(p.of(e, p.pull), p.stressRoot, u)
	}
	return nil
}

func (p *Problem) checkThickness(design []float64) error {
	invalid := func(t float64) bool { return !(t > 0) || math.IsInf(t, 1) }
	if p.comm.Any(slices.ContainsFunc(design, invalid)) {
		return errors.New("a thickness is not a positive number")
	}
	return nil
}

// Objective returns the mass, in units of one element of unit thickness.
func (p *Problem) Objective() float64 { return p.comm.Reduce(dist.Sum, floats.Sum(p.thickness)) }

// Gradient sets the derivatives of the mass.
func (p *Problem) Gradient(gu, gd []float64) {
	clear(gu)
	for e := range gd {
		gd[e] = 1
	}
}

// Residual sets r = K(t)·u − load.
func (p *Problem) Residual(r []float64) {
	for e, scale := range p.stiffnessScale {
		p.scatter(e, scale, p.of(e, p.force))
	}
	p.collect(r)
	floats.Sub(r, p.load)
}

// Constraints sets c = 1 − (stress/limit)².
func (p *Problem) Constraints(c []float64) {
	for e, scale := range p.stressScale {
		c[e] = 1 - scale*p.square[e]
	}
}

// Grid returns the numbers of elements in the two directions.
func (p *Problem) Grid() (nx, ny int) { return p.structure.NX, p.structure.NY }

// Fields returns, on rank 0, the thickness and the stress over its limit of the
// element (i, j) at index j·nx + i. It makes this point current. Collective.
func (p *Problem) Fields(state, design []float64) (thickness, stress []float64, err error) {
	if err := p.MoveTo(state, design); err != nil {
		return nil, nil, err
	}
	type element struct {
		key               int64
		thickness, stress float64
	}
	own := make([]element, len(design))
	for e, key := range p.solver.Elements {
		own[e] = element{key, design[e], math.Sqrt(max(0, p.stressScale[e]*p.square[e]))}
	}
	all := slices.Concat(dist.Gather(p.comm, 0, own)...)
	if p.comm.Rank() == 0 {
		thickness, stress = make([]float64, len(all)), make([]float64, len(all))
	}
	for _, e := range all {
		thickness[e.key], stress[e.key] = e.thickness, e.stress
	}
	return thickness, stress, nil
}

func power(t float64, n int) float64 {
	product := 1.0
	for range n {
		product *= t
	}
	return product
}

// of returns an element's part of a table of element vectors.
func (p *Problem) of(e int, table []float64) []float64 { return table[e*p.size:][:p.size] }

// gather returns an element's part of an extended vector, until the next call.
func (p *Problem) gather(e int, extended []float64) []float64 {
	local := p.local[:p.size]
	for i, at := range p.solver.Unknowns[e*p.size:][:p.size] {
		local[i] = extended[at]
	}
	return local
}

// dot returns the product of an element vector with its part of an extended vector.
func (p *Problem) dot(e int, local, extended []float64) float64 {
	sum := 0.0
	for i, at := range p.solver.Unknowns[e*p.size:][:len(local)] {
		sum += local[i] * extended[at]
	}
	return sum
}

// scatter adds a multiple of an element vector to the sum that collect ends.
func (p *Problem) scatter(e int, factor float64, local []float64) {
	out := p.out
	for i, at := range p.solver.Unknowns[e*p.size:][:len(local)] {
		out[at] += factor * local[i]
	}
}

func (p *Problem) collect(dst []float64) {
	p.solver.Collect(dst, p.out)
	clear(p.out)
}

// multiply returns dst = matrixᵀ·x.
func (p *Problem) multiply(dst, matrix, x []float64) []float64 {
	clear(dst)
	dense.AddMulT(dst, matrix, p.size, x)
	p.comm.AddFlops(2 * len(matrix))
	return dst
}

// multiplyByRoot sets dst = GᵀG·u and returns ‖Gu‖². On a fine grid an element's
// motion is nearly all rigid. Taking the strains Gu first loses half as many
// digits to that, and leaves forces that balance.
func (p *Problem) multiplyByRoot(dst, root, u []float64) float64 {
	strains := p.image[:len(root)/p.size]
	dense.Mul(strains, root, p.size, u)
	p.multiply(dst, root, strains)
	return floats.Dot(strains, strains)
}
