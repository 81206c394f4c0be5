package frame

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Level is the finest level of multigrid, kept to the frames. A confined node may
// also feel a drag f, which adds f·u to its row.
//
// The SIMD sweep adds D⁻¹r at every node. With the axes T of a frame it should add
// G·r for G = T(Tᵀ(D + f)T)⁻¹Tᵀ. That is G·D times what it did add, so a short
// loop over the confined nodes puts it right.
type Level struct {
	*fem.VelocityLevel
	frames *Frames
	nodes  []confinedNode // in the order of the frames
}

type confinedNode struct {
	offset  int32 // in a field
	drag    float64
	correct space3.Matrix // G·D
	inverse space3.Matrix // G
	pull    space3.Vector // during a sweep: what the drag adds to it
}

// NewLevel confines a level on a space's free nodes. The drag may be nil.
func (f *Frames) NewLevel(s *fem.Space, level *fem.VelocityLevel, drag func(node int32) float64) *Level {
	l := &Level{VelocityLevel: level, frames: f}
	confined := f.between(0, s.Free)
	if len(confined) == 0 {
		return l
	}
	probe := level.NewVector()
	for _, n := range confined {
		node := confinedNode{offset: 4 * n}
		if drag != nil {
			node.drag = drag(n)
		}
		d, p := smootherBlock(level, n, probe), f.At(n).Projector
		inverse := regularised(p.Mul(d).Mul(p).Plus(node.drag, p), p, d.Trace()).Inverse()
		node.inverse = p.Mul(inverse).Mul(p)
		node.correct = node.inverse.Mul(d)
		l.nodes = append(l.nodes, node)
	}
	return l
}

// smootherBlock returns the D whose inverse a level stores for a node, with its rounding.
func smootherBlock(level *fem.VelocityLevel, node int32, probe []float32) space3.Matrix {
	var inverse space3.Matrix
	for k, axis := range space3.Identity {
		*(*[3]float32)(probe[4*node:]) = narrow(axis)
		column := level.InverseBlock(node, probe)
		inverse[k] = widen(column[:])
	}
	return inverse.Inverse()
}

// regularised gives a confined block a diagonal in the directions that a projector drops.
func regularised(block, projector space3.Matrix, trace float64) space3.Matrix {
	return block.Plus(trace/3, space3.Identity.Plus(-1, projector))
}

// Residual sets r = b − A·x within the frames. Collective.
func (l *Level) Residual(r, x, b []float32) {
	l.VelocityLevel.Residual(r, x, b)
	for i := range l.nodes {
		n := &l.nodes[i]
		force := space3.AddScaled(widen(r[n.offset:]), -n.drag, widen(x[n.offset:]))
		*(*[3]float32)(r[n.offset:]) = narrow(l.frames.frames[i].Projector.Times(force))
	}
}

// Sweep sets next = p·x + q·next + w·G(b − A·x), for x and next within the frames. Collective.
func (l *Level) Sweep(next, x, b []float32, p, q, w float32) {
	for i := range l.nodes {
		n := &l.nodes[i]
		n.pull = space3.Vector{}
		if x == nil || n.drag == 0 {
			continue
		}
		// G·D falls short of the identity within the frame by f·G.
		base := space3.Scale(float64(p-w), widen(x[n.offset:]))
		if q != 0 {
			base = space3.AddScaled(base, float64(q), widen(next[n.offset:]))
		}
		n.pull = space3.Scale(n.drag, n.inverse.Times(base))
	}
	l.VelocityLevel.Sweep(next, x, b, p, q, w)
	for i := range l.nodes {
		n := &l.nodes[i]
		*(*[3]float32)(next[n.offset:]) = narrow(space3.AddScaled(n.pull, 1, n.correct.Times(widen(next[n.offset:]))))
	}
}

// Confine projects the free velocities of a field on their frames.
func (l *Level) Confine(field []float32) {
	for i := range l.nodes {
		u := field[l.nodes[i].offset:]
		*(*[3]float32)(u) = narrow(l.frames.frames[i].Projector.Times(widen(u)))
	}
}

// InverseBlock returns G·b at one free node.
func (l *Level) InverseBlock(node int32, b []float32) [4]float32 {
	if !l.frames.Confines(node) {
		return l.VelocityLevel.InverseBlock(node, b)
	}
	u := narrow(l.nodes[l.frames.index[node]].inverse.Times(widen(b[4*node:])))
	return [4]float32{u[0], u[1], u[2]}
}

// Coarsening is the transfer to the P1 velocities, kept to the frames on both sides.
// On a curved wall the mean of two vertices is not in their edge's frame.
type Coarsening struct {
	*fem.Coarsening
	frames *Frames
	fine   []int32 // the confined free nodes
	coarse []int32 // those that are vertices
}

// Confine keeps a transfer on so many of the first nodes to the frames.
func (f *Frames) Confine(transfer *fem.Coarsening, nodes int) *Coarsening {
	c := &Coarsening{Coarsening: transfer, frames: f, fine: f.between(0, nodes)}
	c.coarse = slices.DeleteFunc(slices.Clone(c.fine), func(n int32) bool { return c.Vertices.Position[n] < 0 })
	return c
}

// project takes a velocity with as many components as the space has.
func (c *Coarsening) project(u []float32, node int32) {
	var whole [3]float32
	copy(whole[:], u)
	whole = narrow(c.frames.Project(node, widen(whole[:])))
	copy(u, whole[:])
}

func (c *Coarsening) projectCoarse(coarse []float32) {
	width := len(c.frames.Whole().Axes)
	for _, n := range c.coarse {
		c.project(coarse[width*int(c.Vertices.Position[n]):][:width], n)
	}
}

// Restrict sets coarse = Pᵀ·fine, for a residual within the frames. Collective.
func (c *Coarsening) Restrict(coarse, fine []float32) {
	c.Coarsening.Restrict(coarse, fine)
	c.projectCoarse(coarse)
}

// Prolong adds P·coarse to fine, and projects both. Collective.
func (c *Coarsening) Prolong(fine, coarse []float32) {
	c.projectCoarse(coarse)
	c.Coarsening.Prolong(fine, coarse)
	for _, n := range c.fine {
		c.project(fine[4*n:][:3], n)
	}
}
