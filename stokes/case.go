// Package stokes states optimal control of steady viscous flow as an
// [opt.Problem]. The flow obeys
//
//	−ν∇·(∇u + ∇uᵀ) + (u·∇)u + ∇p = b,  ∇·u = 0,
//
// with or without the convection term, on Taylor-Hood P2-P1 tetrahedra or triangles.
// The controls are the velocity on some boundaries, a body force in some volumes, or both.
// Or the design is the shape of the fluid itself.
package stokes

import (
	"math"

	"github.com/lnks-solver/lnks/internal/input"
)

// Field is a vector function of position. Nil is zero. On a plane mesh its third
// component is ignored, and integrals are for unit depth.
type Field func(x [3]float64) [3]float64

// Kind is a type of boundary condition.
type Kind string

// The kinds of boundary. On a face or a node that several share, the earliest here
// wins; but a slip boundary also confines the nodes that it does not win.
const (
	Wall     Kind = "wall"      // u = 0
	Velocity Kind = "velocity"  // u = Value
	FlowRate Kind = "flow-rate" // u is the developed profile along the normal by which Rate enters
	Control  Kind = "control"   // u is the design
	Slip     Kind = "slip"      // u·n = 0, and no tangential traction
	Pressure Kind = "pressure"  // u×n = 0 and p = Pressure: an opening that a developed flow passes undistorted
	Traction Kind = "traction"  // ν(∇u + ∇uᵀ)n − pn = Value
	Outflow  Kind = "outflow"   // no traction
)

// Direction is that in which a controlled boundary may move the fluid. The zero value is any.
type Direction string

// The directions. A node's normal is the mean of its controlled faces', by area.
const (
	Normal     Direction = "normal"
	Tangential Direction = "tangential"
)

// Condition is a boundary condition. One of the kinds Wall, Velocity, Control and
// Slip also holds on both sides of its group's faces inside the fluid, and the
// pressure may jump across them.
type Condition struct {
	Kind  Kind
	Value Field
	// Lower and Upper bound the components of a control. Nil is no bound.
	Lower, Upper Field
	// Direction confines a control. The first component of each bound of a [Normal] one bounds u·n.
	Direction Direction
	// NetFlux, if it is not nil, is the ∫u·n that a control must pass.
	NetFlux *float64
	// Pressure is that of an opening. Nil is zero.
	Pressure func(x [3]float64) float64
	// Rate is the volume that enters in unit time, or leaves if it is negative.
	Rate float64
	// Facing, if it is not nil, returns the Value, Lower, Upper and Pressure to use
	// in their place where the boundary has this outward unit normal.
	Facing func(normal [3]float64) Condition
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
	// Stabilised adds streamline upwinding (SUPG) to it, for meshes that do not resolve
	// the flow. An exact flow satisfies the added term, so it keeps the order of accuracy.
	Stabilised bool
	BodyForce  Field

	// The objective is the sum of the Terms, or without any the one of this kind and Target.
	Objective Objective
	Target    Field
	Terms     []Term
	// It also has (ρ/2)∫|control|² + (β/2)∫|∇control|², with the gradient along the surface for a boundary.
	Rho, Smoothness float64 // ρ ≥ 0 and β ≥ 0

	// Boundaries gives conditions by the tags of the mesh's surface groups.
	Boundaries map[int]Condition
	// Default is the condition on faces that are in no group.
	Default *Condition
	// Force is the body-force control, if there is one.
	Force *ForceControl
	// Topology, if there is one, is the design in place of all controls.
	Topology *Topology
}

func (c *Case) validate() error {
	switch {
	case !(c.Viscosity > 0) || !isFinite(c.Viscosity):
		return input.Errorf("the viscosity must be positive and finite, not %g", c.Viscosity)
	case !(c.Rho >= 0) || !isFinite(c.Rho):
		return input.Errorf("rho must be finite and not negative, not %g", c.Rho)
	case !(c.Smoothness >= 0) || !isFinite(c.Smoothness):
		return input.Errorf("the smoothness must be finite and not negative, not %g", c.Smoothness)
	case c.Topology != nil && (c.Force != nil || c.NavierStokes && c.Stabilised):
		return input.Errorf("a topology cannot be designed together with a body-force control, or with stabilisation")
	case c.Force != nil && c.NavierStokes && c.Stabilised:
		return input.Errorf("stabilisation cannot be used with a body-force control")
	case c.Force != nil && c.Rho == 0:
		return input.Errorf("a body-force control needs rho > 0: a force that is a gradient changes only the pressure, so its size would be undetermined")
	}
	for _, t := range c.terms() {
		if err := t.validate(); err != nil {
			return err
		}
	}
	if c.Topology != nil {
		return c.Topology.validate()
	}
	return nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Flow is this rank's part of a solution, in the case's units.
type Flow struct {
	// Points holds the P2 nodes of the local tetrahedra, and Tets their ten nodes in VTK's order.
	// A Plane flow has Triangles, of six nodes, in their place.
	Points    [][3]float64
	Tets      [][10]int32
	Plane     bool
	Triangles [][6]int32
	// The fields at those nodes. Control is the controlled boundary velocity and
	// Force the controlled body force; each is zero elsewhere, and nil if the case has none.
	Velocity, AdjointVelocity, Control, Force [][3]float64
	Pressure, AdjointPressure                 []float64
	// WallShear is the tangential force for each area of the fluid on the boundaries
	// whose velocity is given or controlled, and zero elsewhere.
	WallShear [][3]float64
	// ControlFaces holds the corners of the controlled faces, anticlockwise from
	// outside, and then the nodes on their edges 01, 12 and 02. In a plane they are
	// edges: two ends, with the fluid on the left, and the middle.
	ControlFaces [][6]int32

	// Density is that of each cell, if the case has a topology.
	Density []float64

	// The rest is the same on every rank.
	Objective   float64
	ControlNorm float64
	Terms       []TermValue
	Loads       []Load
	// Notes names the open boundaries that are of the wrong kind for this flow.
	Notes []string
}

// Cells returns the number of Tets or Triangles.
func (f *Flow) Cells() int { return len(f.Tets) + len(f.Triangles) }

// Nodes returns those of one of them.
func (f *Flow) Nodes(cell int) []int32 {
	if f.Plane {
		return f.Triangles[cell][:]
	}
	return f.Tets[cell][:]
}

// Load is what a flow does to one surface group, or, with tag 0, to the faces in no group.
type Load struct {
	Tag          int
	Name         string
	Flux         float64    // ∫u·n, outwards
	Force        [3]float64 // of the fluid on the boundary
	MeanPressure float64    // by area
}
