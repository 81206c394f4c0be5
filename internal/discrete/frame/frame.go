// Package frame confines the velocity of some nodes to a plane or a line: along
// a slip wall, or across an opening. It gives such nodes fewer unknowns, and makes
// every level of multigrid keep to them.
package frame

import "github.com/lnks-solver/lnks/internal/discrete/space3"

// Frame holds the directions in which a node may move.
type Frame struct {
	// Axes are orthonormal. There are at most three, and may be none.
	Axes []space3.Vector
	// Projector projects on their span.
	Projector space3.Matrix
}

// The frames of a node that is not confined.
var (
	inSpace = Frame{space3.Identity[:], space3.Identity}
	inPlane = Frame{space3.Identity[:2], space3.Projector(space3.Identity[:2]...)}
)

// newFrame returns the frame of a projector. Its axes are the projections of the
// coordinate axes, the longest first, so they do not depend on the rounding errors
// of a partition, and are coordinate axes wherever they can be.
func newFrame(projector space3.Matrix) Frame {
	const clearlyLonger = 1e-6
	f := Frame{Projector: projector}
	for rest := projector; rest.Trace() > 0.5; {
		longest := 0
		for k := range rest {
			if rest[k][k] > rest[longest][longest]+clearlyLonger {
				longest = k
			}
		}
		axis := space3.Unit(rest[longest])
		f.Axes = append(f.Axes, axis)
		rest = rest.Plus(-1, space3.Projector(axis))
	}
	return f
}

// Frames holds the frames of a space's local nodes. The zero value confines none.
type Frames struct {
	plane  bool
	nodes  []int32 // the confined ones, in order
	frames []Frame
	index  []int32 // of each node in those lists, or −1; nil if they are empty
}

// Confines reports whether a node has fewer directions than the space.
func (f *Frames) Confines(node int32) bool { return f.index != nil && f.index[node] >= 0 }

// Whole returns the frame of a node that is not confined.
func (f *Frames) Whole() *Frame {
	if f.plane {
		return &inPlane
	}
	return &inSpace
}

// At returns the frame of any local node.
func (f *Frames) At(node int32) *Frame {
	if !f.Confines(node) {
		return f.Whole()
	}
	return &f.frames[f.index[node]]
}

// Project returns the part of a velocity that a node may have.
func (f *Frames) Project(node int32, u space3.Vector) space3.Vector {
	if !f.Confines(node) {
		return u
	}
	return f.At(node).Projector.Times(u)
}

// between returns the confined nodes from first up to end.
func (f *Frames) between(first, end int) (nodes []int32) {
	for _, n := range f.nodes {
		if first <= int(n) && int(n) < end {
			nodes = append(nodes, n)
		}
	}
	return nodes
}
