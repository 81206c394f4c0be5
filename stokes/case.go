// Package stokes states optimal control of steady viscous flow as an
// [opt.Problem]. The flow obeys
//
//	−ν∇·(∇u + ∇uᵀ) + (u·∇)u + ∇p = b,  ∇·u = 0,
//
// with or without the convection term, on Taylor-Hood P2-P1 tetrahedra. The
// controls are the velocity on some boundaries, a body force in some volumes, or both.
package stokes

// Field is a vector function of position. Nil is zero.
type Field func(x [3]float64) [3]float64

// Objective names the cost of a flow. Each has the added term (ρ/2)∫|control|².
type Objective string

// The objectives.
const (
	Tracking    Objective = "tracking"    // ½∫|u − target|²
	Dissipation Objective = "dissipation" // ½∫|∇u + ∇uᵀ|²
)

// Kind is a type of boundary condition.
type Kind string

// The kinds of boundary. On a node that several share, the earliest here wins.
const (
	Wall     Kind = "wall"     // u = 0
	Velocity Kind = "velocity" // u = Value
	Control  Kind = "control"  // u is the design
	Traction Kind = "traction" // ν(∇u + ∇uᵀ)n − pn = Value
	Outflow  Kind = "outflow"  // no traction
)

// Condition is a boundary condition.
type Condition struct {
	Kind  Kind
	Value Field
	// Lower and Upper bound the components of a control. Nil is no bound.
	Lower, Upper Field
}

// ForceControl makes the body force a control in part of the domain.
type ForceControl struct {
	// Volumes holds the tags of the mesh's volume groups. None means everywhere.
	Volumes []int
	// Lower and Upper bound the components of the force. Nil is no bound.
	Lower, Upper Field
}

// Case is the data of a control problem, in any consistent units.
type Case struct {
	Viscosity    float64 // ν > 0
	NavierStokes bool    // adds the convection term
	BodyForce    Field

	Objective Objective
	Rho       float64 // ρ ≥ 0
	Target    Field

	// Boundaries gives conditions by the tags of the mesh's surface groups.
	Boundaries map[int]Condition
	// Default is the condition on faces that are in no group.
	Default *Condition
	// Force is the body-force control, if there is one.
	Force *ForceControl
}

// Flow is this rank's part of a solution, in the case's units.
type Flow struct {
	// Points holds the P2 nodes of the local tetrahedra, and Tets their ten nodes in VTK's order.
	Points [][3]float64
	Tets   [][10]int32
	// The fields at those nodes. Control is the controlled boundary velocity and
	// Force the controlled body force; each is zero elsewhere, and nil if the case has none.
	Velocity, AdjointVelocity, Control, Force [][3]float64
	Pressure, AdjointPressure                 []float64

	// The rest is the same on every rank.
	Objective   float64
	ControlNorm float64
	Loads       []Load
}

// Load is what a flow does to one surface group, or, with tag 0, to the faces in no group.
type Load struct {
	Tag   int
	Name  string
	Flux  float64    // ∫u·n, outwards
	Force [3]float64 // of the fluid on the boundary
}
