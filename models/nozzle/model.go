package nozzle

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The data, in SI units. The nozzle's length is 1.
const (
	width, thickness   = 1.0, 0.01
	youngsModulus      = 1e9
	bendingStiffness   = youngsModulus * width * thickness * thickness * thickness / 12
	stagnationPressure = 100e3

	inletArea, outletArea = 2.0, 1.75
	criticalArea          = 0.8 // where the design flow would be sonic
)

// The areas: a straight wall, and the cubic with A(½) = 1.5 and A′(½) = 0.
var (
	straightWall = cubic{inletArea, outletArea - inletArea}
	targetCubic  = cubic{inletArea, -2.25, 3, -1}
)

// The ratio of specific heats γ, and γ/(γ − 1).
const heatRatio, enthalpyRatio = 1.4, 3.5

// gas is a state in units of the stagnation density and pressure. In those the
// stagnation temperature and the gas constant drop out.
type gas struct{ density, velocity, pressure float64 }

func (g gas) dynamic() float64 { return g.density * g.velocity * g.velocity / 2 }

func (g gas) mach() float64 { return g.velocity / math.Sqrt(heatRatio*g.pressure/g.density) }

// isentropic returns the subsonic state at an area, for the critical area.
func isentropic(area float64) gas {
	mach, temperature := 0.0, 1.0
	for range 100 { // a fixed point of A/A* = ((5 + M²)/6)³/M
		ratio := (5 + mach*mach) / 6
		mach = criticalArea / area * ratio * ratio * ratio
		temperature = 5 / (5 + mach*mach)
	}
	return gas{math.Pow(temperature, 2.5), mach * math.Sqrt(heatRatio*temperature), math.Pow(temperature, 3.5)}
}

// model is the whole discretisation, which knows no ranks.
type model struct {
	nodes, inner  int // inner counts the free spline coefficients
	spline        spline
	inlet, outlet gas

	// x is the current point: (ρ, u, p) by node, (w, w″) by node, and the design.
	x                   []float64
	equations, matching polynomials // R and c
	lu                  *band
	factorised, regular bool
	update              []float64
}

func newModel(nodes, inner int) *model {
	m := &model{
		nodes: nodes, inner: inner, spline: newSpline(nodes, inner),
		inlet: isentropic(inletArea), outlet: isentropic(outletArea),
	}
	m.x, m.update = make([]float64, m.numStates()+inner+2*nodes), make([]float64, m.numStates())
	m.lu = newBand(m.numStates(), 4)
	m.addFlow()
	m.addBeam()
	m.addMatching()
	return m
}

// The places of the unknowns in x.
func (m *model) density(j int) int      { return 3 * j }
func (m *model) velocity(j int) int     { return 3*j + 1 }
func (m *model) pressure(j int) int     { return 3*j + 2 }
func (m *model) deflection(j int) int   { return 3*m.nodes + 2*j }
func (m *model) curvature(j int) int    { return 3*m.nodes + 2*j + 1 }
func (m *model) numStates() int         { return 5 * m.nodes }
func (m *model) flowArea(j int) int     { return m.numStates() + m.inner + j }
func (m *model) wallPressure(j int) int { return m.flowArea(m.nodes + j) }

func (m *model) design() []float64    { return m.x[m.numStates():] }
func (m *model) areas() []float64     { return m.x[m.flowArea(0):m.wallPressure(0)] }
func (m *model) pressures() []float64 { return m.x[m.wallPressure(0):] }
func (m *model) spacing() float64     { return 1 / float64(m.nodes-1) }

func (m *model) gasAt(j int) gas {
	return gas{m.x[m.density(j)], m.x[m.velocity(j)], m.x[m.pressure(j)]}
}

// coefficient returns the flow's pressure coefficient at node j.
func (m *model) coefficient(j int) float64 {
	return (m.x[m.pressure(j)] - m.inlet.pressure) / m.inlet.dynamic()
}

func (m *model) flowPressure(dst []float64) {
	for j := range dst {
		dst[j] = m.coefficient(j)
	}
}

// addFlow states the Euler equations by the box scheme, which is conservative and
// of second order, and in subsonic flow needs no dissipation. The inlet has the
// stagnation enthalpy and entropy, and the outlet its static pressure.
func (m *model) addFlow() {
	f := &m.equations
	rho, u, p := m.density(0), m.velocity(0), m.pressure(0)
	f.add(0, enthalpyRatio, p)
	f.add(0, 0.5, rho, u, u)
	f.add(0, -enthalpyRatio, rho)
	f.add(1, 1, slices.Repeat([]int{p}, 5)...) // p = ρ^γ with γ = 7/5
	f.add(1, -1, slices.Repeat([]int{rho}, 7)...)
	for cell := range m.nodes - 1 {
		mass, momentum, energy := 3*cell+2, 3*cell+3, 3*cell+4
		for side, sign := range []float64{-1, 1} {
			j := cell + side
			rho, u, p, area := m.density(j), m.velocity(j), m.pressure(j), m.flowArea(j)
			f.add(mass, sign, rho, u, area)
			f.add(momentum, sign, rho, u, u, area)
			f.add(momentum, sign/2, p, m.flowArea(cell))
			f.add(momentum, sign/2, p, m.flowArea(cell+1))
			f.add(energy, sign*enthalpyRatio, p, u, area)
			f.add(energy, sign/2, rho, u, u, u, area)
		}
	}
	last := m.pressure(m.nodes - 1)
	f.add(last, 1, last)
	f.add(last, -m.outlet.pressure)
}

// addBeam states w″ = κ and EI·κ″ = width·(p̄ − p_inlet) by central differences.
// As two equations their condition number grows with the square of the nodes only.
func (m *model) addBeam() {
	f, h2 := &m.equations, m.spacing()*m.spacing()
	load := width * stagnationPressure * m.inlet.dynamic() / bendingStiffness
	for j := 1; j < m.nodes-1; j++ {
		for k, weight := range []float64{1, -2, 1} {
			f.add(m.deflection(j), weight, m.deflection(j+k-1))
			f.add(m.curvature(j), weight, m.curvature(j+k-1))
		}
		f.add(m.deflection(j), -h2, m.curvature(j))
		f.add(m.curvature(j), -h2*load, m.wallPressure(j))
	}
	for _, end := range [][2]int{{0, 1}, {m.nodes - 1, m.nodes - 2}} {
		j, neighbour := end[0], end[1]
		f.add(m.deflection(j), 1, m.deflection(j))
		f.add(m.curvature(j), 2, m.deflection(neighbour)) // w′ = 0 mirrors the neighbour
		f.add(m.curvature(j), -h2, m.curvature(j))
	}
}

// addMatching states the constraints, in the order of their coupling variables.
func (m *model) addMatching() {
	f := &m.matching
	for j, row := range m.spline.rows {
		f.add(j, 1, m.flowArea(j))
		f.add(j, -width, m.deflection(j))
		f.add(j, -row.fixed)
		for k, weight := range row.weights {
			f.add(j, -weight, m.numStates()+row.first+k)
		}
		f.add(m.nodes+j, 1, m.wallPressure(j))
		f.add(m.nodes+j, -1/m.inlet.dynamic(), m.pressure(j))
		f.add(m.nodes+j, m.inlet.pressure/m.inlet.dynamic())
	}
}

// moved forgets what was computed at the last point. The constraints' Jacobian is constant.
func (m *model) moved() { m.equations.current, m.factorised = false, false }

// factorise makes m.lu the factors of R_u, and reports whether that is regular.
func (m *model) factorise() bool {
	if !m.factorised {
		clear(m.lu.data)
		for _, e := range m.equations.jacobian(m.x) {
			if int(e.column) < m.numStates() {
				*m.lu.at(int(e.row), int(e.column)) += e.value
			}
		}
		m.factorised, m.regular = true, m.lu.factorise()
	}
	return m.regular
}

var errChoked = errors.New("the nozzle has no subsonic flow with this area")

// solveState solves both disciplines for the design in m.x by Newton's method,
// from the flow of constant density.
func (m *model) solveState() error {
	areas := m.areas()
	m.moved()
	if !(slices.Min(areas) > 0) {
		return errChoked
	}
	clear(m.x[:m.numStates()])
	for j, area := range areas {
		u := m.outlet.velocity * areas[m.nodes-1] / area
		m.x[m.density(j)], m.x[m.velocity(j)] = m.outlet.density, u
		m.x[m.pressure(j)] = m.outlet.density * (1 - u*u/(2*enthalpyRatio))
	}
	for range 20 {
		if !m.factorise() {
			break
		}
		m.lu.solve(m.equations.evaluate(m.update, m.x))
		floats.Sub(m.x[:m.numStates()], m.update)
		m.moved()
		if floats.Norm(m.update[:m.deflection(0)], math.Inf(1)) < 1e-8 { // the error is its square
			return m.checkSubsonic()
		}
	}
	return errChoked
}

func (m *model) checkSubsonic() error {
	for j := range m.nodes {
		if g := m.gasAt(j); !(g.density > 0 && g.velocity > 0 && g.mach() < 1) {
			return errChoked
		}
	}
	return nil
}

// coupledPressure returns the pressure coefficient in the deformed nozzle, by
// solving the disciplines in turn until they agree.
func (m *model) coupledPressure(coefficients []float64) ([]float64, error) {
	copy(m.design(), coefficients)
	m.spline.evaluate(m.areas(), coefficients)
	clear(m.pressures())
	coupling := m.x[m.flowArea(0):]
	mismatch := make([]float64, len(coupling))
	for range 200 {
		if err := m.solveState(); err != nil {
			return nil, err
		}
		floats.Sub(coupling, m.matching.evaluate(mismatch, m.x))
		if floats.Norm(mismatch, math.Inf(1)) < 1e-13*float64(m.nodes) {
			return slices.Clone(m.pressures()), nil
		}
	}
	return nil, errors.New("the flow and the wall of the target nozzle do not settle")
}
