package stokes

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/vec"
)

// enclosure is what a flow without an open boundary needs. Its pressure is known
// only up to a constant, and no net flux may cross its boundary.
//
// The continuity equation gets the term −½·mean(p)·∫q, which makes R_u regular
// and, as no net flux enters, the mean zero. The boundary velocity is the design
// less its component along the flux's gradient. The objective holds that
// component at zero by a penalty, which vanishes at the optimum. Bounds could
// push against the penalty, so with them the component is also a constraint.
type enclosure struct {
	comm    *dist.Comm
	weights []float64 // ∫λᵢ at the owned vertices
	volume  float64
	flux    []float64 // the gradient of the controls' flux, normalised
	work    []float64
	penalty float64
}

// fluxTolerance is the share of the flux through the boundary that may be left
// over by interpolating data that are balanced.
const fluxTolerance = 0.01

// enclose sets up the enclosure. Collective.
func (p *Problem) enclose() error {
	s := p.space
	e := &enclosure{comm: p.comm, flux: make([]float64, p.actuated.size())}
	e.weights = p.vertexVolumes()
	e.volume = p.comm.Reduce(dist.Sum, floats.Sum(e.weights))
	moments := p.y[0] // ∫φ·n
	defer clear(moments)
	patch.New(s, func(*fem.Face) bool { return true }).AddFluxWeights(moments, 1)
	s.Collect(moments)
	frame.Contract(p.actuated.packing, e.flux, moments)
	if norm := vec.Norm(p.comm, e.flux); norm > 0 {
		vec.Scale(e.flux, 1/norm, e.flux)
		e.work = make([]float64, len(e.flux))
		if p.HasBounds() {
			p.netFluxes = append(p.netFluxes, netFlux{gradient: e.flux})
		}
		// This gives the component the curvature that the design's preconditioner expects.
		inverse, _ := p.actuated.hessianInverse()
		inverse.Apply(e.work, e.flux)
		e.penalty = 1 / vec.Dot(p.comm, e.work, e.flux)
	}
	p.enclosure = e
	return p.balanceData(moments)
}

// vertexVolumes returns ∫λᵢ at the owned vertices, as the divergence of u = (x, 0, 0). Collective.
func (p *Problem) vertexVolumes() (volumes []float64) {
	s, x, y := p.space, p.x[0], p.y[0]
	least := math.Inf(1)
	for _, point := range s.Points {
		least = min(least, point[0])
	}
	least = p.comm.Reduce(dist.Min, least)
	clear(x)
	for n, point := range s.Points {
		x[4*n] = (point[0] - least) / s.Length
	}
	p.elements.Apply(fem.Stokes(y, x))
	for _, n := range p.pressure.Owned() {
		volumes = append(volumes, -y[4*n+3])
	}
	clear(x)
	clear(y)
	return volumes
}

// balanceData makes the prescribed outflow equal the inflow exactly, if they differ
// by no more than interpolation explains. Flow rates stay as they are. Collective.
func (p *Problem) balanceData(moments []float64) error {
	// A sliding wall that is curved leaks a little through its facets, so the
	// yardstick counts this share of tangential motion too.
	const slidingShare = 0.1
	// Flow rates that cancel leave rounding errors.
	const rounding = 1e-10
	s := p.space
	flux := func(n int32) float64 { return space3.Dot(velocityOf(p.point, n), velocityOf(moments, n)) }
	adjustable := func(n int32) bool { return p.boundaries.ofMark(s.Marks[n]).Kind == Velocity }
	first, end := int32(s.Free+s.Controlled), int32(s.Owned)
	const in, out, speed, slack = 0, 1, 2, 3
	sums := make([]float64, 4)
	for n := first; n < end; n++ {
		sums[in], sums[out] = sums[in]+max(-flux(n), 0), sums[out]+max(flux(n), 0)
		if adjustable(n) {
			sums[speed] += space3.Norm(velocityOf(p.point, n)) * space3.Norm(velocityOf(moments, n))
			sums[slack] += math.Abs(flux(n))
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	net, gross := sums[out]-sums[in], max(sums[in], sums[out])
	allowed := fluxTolerance * max(min(gross, sums[slack]/(1-fluxTolerance)), slidingShare*sums[speed])
	if math.Abs(net) > max(min(allowed, sums[slack]), rounding*gross) {
		unit := p.units.velocity * p.units.area()
		return input.Errorf("the prescribed velocities cannot conserve mass: their net flux is %.6g outwards (%.6g in, %.6g out), and no boundary is open%s",
			net*unit, sums[in]*unit, sums[out]*unit, p.blameRims())
	}
	for n := first; n < end && net != 0; n++ {
		if f := flux(n); f != 0 && adjustable(n) {
			normal := p.frames.Project(n, velocityOf(moments, n))
			vec.Axpy(p.point[4*n:][:3], -net*math.Abs(f)/sums[slack]/space3.Dot(normal, normal), normal[:])
		}
	}
	return nil
}

func dot3(a, b []float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// component returns the part of a design along the flux's gradient. Collective.
func (e *enclosure) component(design []float64) float64 {
	return vec.Dot(e.comm, e.flux, design[:len(e.flux)])
}

// withoutFlux returns boundary velocities less their net flux, if the flow is
// enclosed. The result lasts until the next call. Collective.
func (e *enclosure) withoutFlux(boundary []float64) []float64 {
	if e == nil || e.work == nil {
		return boundary
	}
	vec.Sum(e.work, 1, boundary, -e.component(boundary), e.flux)
	return e.work
}

// pinPressure adds the mean-pressure term of x to y. Collective.
func (p *Problem) pinPressure(y, x []float64) {
	e := p.enclosure
	if e == nil {
		return
	}
	integral := 0.0
	for i, n := range p.pressure.Owned() {
		integral += e.weights[i] * x[4*n+3]
	}
	mean := p.comm.Reduce(dist.Sum, integral) / e.volume
	for i, n := range p.pressure.Owned() {
		y[4*n+3] -= mean / 2 * e.weights[i]
	}
}

func (p *Problem) fluxPenalty() float64 {
	if p.enclosure == nil {
		return 0
	}
	component := p.enclosure.component(p.design)
	return p.enclosure.penalty / 2 * component * component
}

// addPenalty adds scale times the penalty's derivative at some boundary velocities, if the flow is enclosed.
func (e *enclosure) addPenalty(derivative []float64, scale float64, boundary []float64) {
	if e != nil && boundary != nil {
		vec.Axpy(derivative, scale*e.penalty*e.component(boundary), e.flux)
	}
}
