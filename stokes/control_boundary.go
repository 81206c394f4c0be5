package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/patch"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/precond"
)

// boundaryControl is the velocity on the controlled boundaries. It is a part of
// the flow's field, so the equations and the terms see it as they see the state.
// Every problem has one, first in the design, though it may have no nodes.
type boundaryControl struct {
	problem   *Problem
	packing   *frame.Packing
	faces     []fem.Face
	near      *fem.Elements[float64] // the elements with a controlled node
	nearNodes []int32
	roughness *roughness      // nil without a smoothness
	inverse   krylov.Operator // made at its first use
}

func newBoundaryControl(p *Problem) (control, error) {
	s := p.space
	c := &boundaryControl{problem: p, packing: p.frames.Packing(s.Free, s.Free+s.Controlled)}
	for i := range s.Faces {
		if p.boundaries.ofFace(&s.Faces[i]).Kind == Control {
			c.faces = append(c.faces, s.Faces[i])
		}
	}
	c.near = fem.Isolated(s.Elements(func(e int) bool { return slices.ContainsFunc(s.Nodes(e), p.isControlled) }))
	c.nearNodes = c.near.Touched()
	if p.data.Smoothness > 0 {
		members := connect.Members(s, c.patch().Cells())
		nodes := s.Number(func(n int32) bool { return members[n] })
		stiffness := c.faceStiffness()
		c.roughness = p.newRoughness(nodes, s.Assemble(fem.Assembly{
			Rows: nodes, Cols: nodes, Shape: scalar, Add: func([]float64, *fem.Cell, int, int) {},
			AddFace: func(block []float64, f *fem.Face, a, b int) { block[0] += stiffness(f, a, b) },
		}))
	}
	p.actuated, p.burden = c, int64(controlBurden*len(c.nearNodes)/max(s.Owned, 1))
	return c, nil
}

func (c *boundaryControl) patch() patch.Patch {
	return patch.New(c.problem.space, func(f *fem.Face) bool { return c.problem.boundaries.ofFace(f).Kind == Control })
}

// faceStiffness returns the entries of the surface Laplacian, which are zero off the control. It keeps those of the last face.
func (c *boundaryControl) faceStiffness() func(f *fem.Face, a, b int) float64 {
	var last *fem.Face
	var stiffness [6][6]float64
	return func(f *fem.Face, a, b int) float64 {
		if c.problem.data.Smoothness == 0 || c.problem.boundaries.ofFace(f).Kind != Control {
			return 0
		}
		if f != last {
			last, stiffness = f, patch.Stiffness(c.problem.space, f)
		}
		return stiffness[a][b]
	}
}

func (p *Problem) isControlled(node int32) bool {
	mark := p.space.Marks[node]
	return mark > 0 && p.boundaries.ofMark(mark).Kind == Control
}

func (c *boundaryControl) size() int { return c.packing.Size() }

func (c *boundaryControl) keys() (keys []int64) {
	s := c.problem.space
	for n := s.Free; n < s.Free+s.Controlled; n++ {
		keys = appendKeys(keys, s.IDs[n], velocityKey, len(c.problem.frames.At(int32(n)).Axes))
	}
	return keys
}

func (c *boundaryControl) appendBounds(b *bounds) {
	p, s := c.problem, c.problem.space
	normalAt := p.nodalNormals(Control)
	for n := int32(s.Free); n < int32(s.Free+s.Controlled); n++ {
		own := p.boundaries.ofMark(s.Marks[n])
		data := own.facing(normalAt(n))
		if own.Direction == Normal {
			b.appendNormalNode(s.Points[n], p.frames.At(n).Axes, normalAt(n), data, p.units.velocity, own.name)
			continue
		}
		b.appendNode(s.Points[n], p.frames.At(n).Axes, data.Lower, data.Upper, p.units.velocity, own.name)
	}
}

// place writes the velocities of a whole design to a field. Collective.
func (c *boundaryControl) place(field, design []float64) {
	s := c.problem.space
	if design == nil {
		clear(field[4*s.Free:][:4*s.Controlled])
		return
	}
	frame.Expand(c.packing, field, c.problem.enclosure.withoutFlux(design[:c.size()]))
}

// placeT is the transpose of place. It skips a nil derivative.
func (c *boundaryControl) placeT(derivative, field []float64) {
	if derivative == nil {
		return
	}
	own := derivative[:c.size()]
	frame.Contract(c.packing, own, field)
	copy(own, c.problem.enclosure.withoutFlux(own))
}

func (c *boundaryControl) norms([]float64) (norm2, roughness float64) {
	p := c.problem
	p.queue(fem.FaceMass(p.y[0], 1, p.point, c.faces))
	return p.energy(p.elements, p.point, p.y[0]), c.roughness.of(p.point)
}

func (c *boundaryControl) norm2Unit() float64 {
	u := c.problem.units
	return u.velocity * u.velocity * u.length * u.depth
}

// queueCost queues y += σ times the derivative of the cost at the field x. Collective.
func (c *boundaryControl) queueCost(y []float64, sigma float64, x []float64) {
	c.problem.queue(fem.FaceMass(y, sigma*c.problem.price(c), x, c.faces))
	c.roughness.add(y, sigma*c.problem.smoothing(c), x)
}

func (*boundaryControl) subtractLoad(_, _ []float64) {}

func (c *boundaryControl) completeRows(derivative []float64, sigma float64, design, _ []float64) {
	c.problem.enclosure.addPenalty(derivative, sigma, design)
}

// jacobian sets r = R_d·dd from the near elements alone, if no other control acts.
func (c *boundaryControl) jacobian(r, dd []float64) {
	p := c.problem
	defer p.comm.Enter("control product").Leave()
	x, y := p.x[0], p.y[0]
	clearNodes(x, c.nearNodes)
	c.place(x, dd)
	p.queueJacobian(y, x)
	p.apply(c.near)
	clear(r)
	p.unpackNodes(r, y, c.nearNodes)
	clearNodes(y, c.nearNodes)
}

// jacobianT is the transpose of jacobian.
func (c *boundaryControl) jacobianT(gd, w []float64) {
	p := c.problem
	defer p.comm.Enter("control product").Leave()
	x, y := p.x[0], p.y[0]
	p.packNodes(x, w, c.nearNodes)
	p.queueJacobianT(y, x)
	p.apply(c.near)
	c.placeT(gd, y)
	clearNodes(y, c.nearNodes)
}

func (c *boundaryControl) massInverse() krylov.Operator {
	const degree = 6
	p := c.problem
	least, greatest := p.shape.Side.MassSpectrum[0], p.shape.Side.MassSpectrum[1]
	nodes := p.space.Number(p.isControlled)
	level := precond.NewMatrixLevel[float64](p.space.Assemble(fem.Assembly{
		Rows: nodes, Cols: nodes, Shape: vector, Add: func([]float64, *fem.Cell, int, int) {},
		AddFace: func(block []float64, f *fem.Face, a, b int) {
			if p.boundaries.ofFace(f).Kind == Control {
				addIdentity(block, f.Mass(a, b))
			}
		},
	}))
	return c.packing.Restrict(precond.AsOperator(precond.NewChebyshev(level, degree, least, greatest)))
}

func (c *boundaryControl) report(flow *Flow, _ []float64) {
	p := c.problem
	if !p.comm.Any(p.space.Controlled > 0) {
		return
	}
	flow.Control = make([][3]float64, len(flow.Points))
	for n := range flow.Control {
		if p.isControlled(int32(n)) {
			flow.Control[n] = flow.Velocity[n]
		}
	}
	for _, f := range c.faces {
		flow.ControlFaces = append(flow.ControlFaces, f.Nodes)
	}
}

// digest adds nothing to what the boundary conditions give.
func (*boundaryControl) digest(*digest) {}
