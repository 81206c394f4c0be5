package stokes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/vec"
)

// deflation ends each approximate solve of a flow with inertia by a correction along a few modes Z,
// after which the residual is orthogonal to some tests T. Its methods are collective.
type deflation struct {
	stateInverse
	comm *dist.Comm
	// A test is its mode with the entries before first left out, and a reaction is R_uᵀ times a test.
	first                   int
	modes, tests, reactions [][]float64
	coarse                  mat.Dense // (TᵀR_u·Z)⁻¹

	rest, left, taken, amounts []float64
}

// deflated returns a preconditioner with the corrections that the current flow needs.
func (p *Problem) deflated(t *blockTriangular) (inverse stateInverse) {
	inverse = t
	if p.backflow.hasInlet() {
		inverse = p.deflate(inverse, p.throughFlow(), 0)
	}
	if p.fitsVelocities() {
		inverse = p.deflate(inverse, t.longWaves(), p.free.Size())
	}
	return inverse
}

// throughFlow is the mode of a flow that pressures drive. Inertia resists any change at an inlet but one of the flux
// alone, which only the walls' friction resists. The preconditioner misses that, and leaves an eigenvalue of
// about 1/Re. The current velocity is close to its eigenvector.
func (p *Problem) throughFlow() (modes [][]float64) {
	mode, reaction := make([]float64, p.Sizes().States), make([]float64, p.Sizes().States)
	velocity, _ := p.split(mode)
	frame.Contract(p.free, velocity, p.point)
	p.Jacobian(reaction, mode, nil)
	if resisted := vec.Dot(p.comm, mode, reaction) > 0; !resisted {
		return nil
	}
	return [][]float64{mode}
}

// longWaves returns the smoothest pressures, each with the velocity that it drives. Against them a solve
// conserves mass, and so has about the right flux through each section. Without that it can answer a control's flux with
// forty times the flow. The residual hardly shows this, but a tracked velocity does.
func (t *blockTriangular) longWaves() (modes [][]float64) {
	p := t.problem
	for _, wave := range t.smoothPressures() {
		mode := make([]float64, p.Sizes().States)
		velocity, pressure := p.split(mode)
		for i, n := range p.pressure.Owned() {
			t.pressure[4*n+3], pressure[i] = float32(wave[i]), wave[i]/p.pressureScale(i)
		}
		clear(t.force)
		t.solveVelocity(velocity)
		modes = append(modes, mode)
	}
	return modes
}

// smoothPressures returns a basis, orthonormal in L², of a Krylov space of the inverse of Darcy's operator.
func (t *blockTriangular) smoothPressures() (waves [][]float64) {
	const count, exhausted = 8, 1e-4
	p := t.problem
	volumes := p.vertexVolumes()
	wave, weighed := make([]float64, len(volumes)), make([]float64, len(volumes))
	product := func(a, b []float64) float64 { return vec.Dot(p.comm, a, floats.MulTo(weighed, volumes, b)) }
	for i, n := range p.pressure.Owned() {
		wave[i] = 1 + vec.Noise(1, p.space.IDs[n])
	}
	for range count {
		vec.Convert(t.source, floats.MulTo(weighed, volumes, wave))
		t.schur.diffuse(t.solution, t.schur.darcy, t.source)
		vec.Convert(wave, t.solution)
		whole := math.Sqrt(product(wave, wave))
		for _, earlier := range waves {
			vec.Axpy(wave, -product(earlier, wave), earlier)
		}
		norm := math.Sqrt(product(wave, wave))
		if !(norm > exhausted*whole) {
			break
		}
		vec.Scale(wave, 1/norm, wave)
		waves = append(waves, slices.Clone(wave))
	}
	return waves
}

// deflate leaves an inverse as it is if there are no modes, or their matrix is singular.
func (p *Problem) deflate(inverse stateInverse, modes [][]float64, first int) stateInverse {
	n := len(modes)
	if n == 0 {
		return inverse
	}
	d := &deflation{stateInverse: inverse, comm: p.comm, first: first, modes: modes, rest: make([]float64, len(modes[0]))}
	work.Allocate(n, &d.left, &d.taken, &d.amounts)
	resistances := mat.NewDense(n, n, nil)
	for i, mode := range modes {
		test, reaction := mode[first:], make([]float64, len(mode))
		copy(d.rest[first:], test)
		p.JacobianT(reaction, nil, d.rest)
		vec.Project(p.comm, resistances.RawRowView(i), modes, reaction)
		d.tests, d.reactions = append(d.tests, test), append(d.reactions, reaction)
	}
	if d.coarse.Inverse(resistances) != nil {
		return inverse
	}
	return d
}

func (d *deflation) solve(du, r []float64) {
	d.stateInverse.solve(du, r)
	vec.Project(d.comm, d.left, d.tests, r[d.first:])
	vec.Project(d.comm, d.taken, d.reactions, du)
	floats.Sub(d.left, d.taken)
	for i := range d.amounts {
		d.amounts[i] = floats.Dot(d.coarse.RawRowView(i), d.left)
	}
	vec.Combine(du, 1, d.amounts, d.modes)
}

func (d *deflation) solveT(w, g []float64) {
	vec.Project(d.comm, d.left, d.modes, g)
	clear(d.amounts)
	for i, left := range d.left {
		floats.AddScaled(d.amounts, left, d.coarse.RawRowView(i))
	}
	copy(d.rest, g)
	vec.Combine(d.rest, -1, d.amounts, d.reactions)
	d.stateInverse.solveT(w, d.rest)
	vec.Combine(w[d.first:], 1, d.amounts, d.tests)
}
