package fem

import (
	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/vec"
)

// Coarsening is the embedding of the P1 velocities in the P2 ones, as a multigrid
// transfer. Fine vectors are those of a [VelocityLevel]; coarse ones have three
// numbers for each owned free vertex, or in a plane two. An edge is constrained only if its ends
// are, so the P1 viscous matrix is the Galerkin coarse operator.
type Coarsening struct {
	// Vertices numbers the free vertices.
	Vertices *Numbering

	space   *Space
	loops   element.Loops
	parents [][2]uint32 // of each free node, as offsets into padded
	padded  []float32   // four numbers a vertex, and one place for all constrained ones
	halo    *vec.Halo[float32]
}

// NewCoarsening returns the transfer on a space. Collective.
func NewCoarsening(s *Space) *Coarsening { return newCoarsening(s, s.Free) }

// NewControlCoarsening returns the transfer in which controlled nodes count as free. Collective.
func NewControlCoarsening(s *Space) *Coarsening { return newCoarsening(s, s.Free+s.Controlled) }

func newCoarsening(s *Space, free int) *Coarsening {
	vertices := s.NumberVertices(func(n int32) bool { return int(n) < free })
	c := &Coarsening{
		Vertices: vertices, space: s, loops: element.LoopsFor(s.set),
		parents: make([][2]uint32, free), padded: make([]float32, 4*(len(vertices.Nodes)+1)),
		halo: vec.NewHalo[float32](vertices.Layout, vertices.Global[vertices.Layout.Local():], 4),
	}
	shape := s.shape()
	for e := range s.Cells() {
		nodes := s.Nodes(e)
		var offsets [4]uint32
		for i, n := range nodes[:shape.Corners] {
			if offsets[i] = 4 * uint32(vertices.Position[n]); vertices.Position[n] < 0 {
				offsets[i] = 4 * uint32(len(vertices.Nodes))
			}
			if int(n) < free {
				c.parents[n] = [2]uint32{offsets[i], offsets[i]}
			}
		}
		for i, ends := range shape.Edges {
			if n := nodes[shape.Corners+i]; int(n) < free {
				c.parents[n] = [2]uint32{offsets[ends[0]], offsets[ends[1]]}
			}
		}
	}
	return c
}

// Restrict sets coarse = Pᵀ·fine. Collective.
func (c *Coarsening) Restrict(coarse, fine []float32) {
	defer c.space.Comm.Enter("P2-P1 transfer").Leave()
	c.space.Comm.AddFlops(9 * len(c.parents))
	owned := c.Vertices.Layout.Local()
	clear(c.padded)
	if len(c.parents) > 0 {
		c.loops.Restrict(fine, c.padded, c.parents)
	}
	c.halo.Add(c.padded, c.padded[4*owned:])
	for i := range owned {
		if c.space.Plane {
			*(*[2]float32)(coarse[2*i:]) = [2]float32(c.padded[4*i:])
		} else {
			*(*[3]float32)(coarse[3*i:]) = [3]float32(c.padded[4*i:])
		}
	}
}

// Prolong adds P·coarse to fine. Collective.
func (c *Coarsening) Prolong(fine, coarse []float32) {
	defer c.space.Comm.Enter("P2-P1 transfer").Leave()
	c.space.Comm.AddFlops(9 * len(c.parents))
	owned := c.Vertices.Layout.Local()
	for i := range owned {
		if c.space.Plane {
			*(*[4]float32)(c.padded[4*i:]) = [4]float32{coarse[2*i], coarse[2*i+1]}
		} else {
			*(*[4]float32)(c.padded[4*i:]) = [4]float32{coarse[3*i], coarse[3*i+1], coarse[3*i+2]}
		}
	}
	clear(c.padded[4*len(c.Vertices.Nodes):])
	c.halo.Update(c.padded[4*owned:], c.padded)
	if len(c.parents) > 0 {
		c.loops.Prolong(fine, c.padded, c.parents)
	}
}
