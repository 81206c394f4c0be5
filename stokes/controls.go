package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/krylov"
)

// control is one kind of design, with its cost (ρ/2)∫|control|² + (β/2)∫|∇control|². Its methods see
// only its own part of a design or a derivative, and a nil design is zero. All
// are collective, except size, keys and norm2Unit.
type control interface {
	size() int
	// keys names its entries, as [Problem.Keys] does.
	keys() []int64
	appendBounds(b *bounds)
	// norms returns this rank's parts of both integrals at the current design. The first is in units of norm2Unit.
	norms(design []float64) (norm2, roughness float64)
	norm2Unit() float64

	// subtractLoad takes the load that a design puts on the fluid from a field of residuals.
	subtractLoad(y, design []float64)
	// completeRows finishes a derivative whose part through the flow has been
	// unpacked: with σ times that of the cost at a design, and that of the load
	// against a field of adjoints, which may be nil.
	completeRows(derivative []float64, sigma float64, design, adjoint []float64)

	// massInverse approximates the inverse of its mass matrix.
	massInverse() krylov.Operator
	// hessianInverse approximates the inverse of its block of the reduced Hessian,
	// and reports whether it leaves out the cost of moving the whole fluid.
	hessianInverse() (inverse krylov.Operator, local bool)

	// report puts a design into a flow, and digest adds what defines the control to a fingerprint.
	report(flow *Flow, design []float64)
	digest(d *digest)
}

// controlKinds makes the control of each kind, in their order in the design. It
// is nil on all ranks if the case has none. Collective.
var controlKinds = []func(p *Problem) (control, error){newBoundaryControl, newForceControl}

// designPart is a control, with its range in the design and what preconditions it.
type designPart struct {
	control
	first, end int

	riesz, inverse krylov.Operator // made at their first use
	local          bool
	damping        float64 // multiplies inverse
}

// of returns the control's part of a design, or nil of nil.
func (d *designPart) of(design []float64) []float64 {
	if design == nil {
		return nil
	}
	return design[d.first:d.end]
}

// findControls locates the controls and evaluates their bounds. Collective.
func (p *Problem) findControls() error {
	size := 0
	for _, newControl := range controlKinds {
		c, err := newControl(p)
		if err != nil {
			return err
		}
		if c != nil {
			p.controls = append(p.controls, &designPart{control: c, first: size, end: size + c.size()})
			size += c.size()
		}
	}
	p.design = make([]float64, size)
	if p.data.Rho == 0 && p.data.Smoothness == 0 && p.comm.Any(size > 0) && !slices.ContainsFunc(p.terms, weightedTerm.seesAllFlow) {
		return input.Errorf("this objective does not determine the control by itself: it needs rho > 0, or a smoothness")
	}
	return p.sampleBounds()
}

// price returns the factor of a control's norm2/2 in the objective.
func (p *Problem) price(c control) float64 {
	return (p.data.Rho + p.surcharge) * c.norm2Unit() / p.units.objective
}

func (p *Problem) subtractLoads(y, design []float64) {
	for _, c := range p.controls {
		c.subtractLoad(y, c.of(design))
	}
}

// completeDesignRows skips a nil derivative.
func (p *Problem) completeDesignRows(derivative []float64, sigma float64, design, adjoint []float64) {
	if derivative == nil {
		return
	}
	for _, c := range p.controls {
		c.completeRows(c.of(derivative), sigma, c.of(design), adjoint)
	}
}
