// Package patch works on a part of the boundary: its normals, and the developed
// flow of which it is the cross-section.
package patch

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// Patch is this rank's share of some boundary faces.
type Patch struct {
	Space *fem.Space
	Faces []*fem.Face
}

// New returns the faces for which choose holds.
func New(s *fem.Space, choose func(f *fem.Face) bool) Patch {
	p := Patch{Space: s}
	for i := range s.Faces {
		if choose(&s.Faces[i]) {
			p.Faces = append(p.Faces, &s.Faces[i])
		}
	}
	return p
}

// Cells returns the nodes of each face.
func (p Patch) Cells() [][]int32 {
	cells := make([][]int32, len(p.Faces))
	for i, f := range p.Faces {
		cells[i] = f.AllNodes()
	}
	return cells
}

// AddFluxWeights adds a multiple of ∫φ·n, the derivative of the flux, to the local nodes of a field.
func (p Patch) AddFluxWeights(field []float64, scale float64) {
	for _, f := range p.Faces {
		for a, n := range f.AllNodes() {
			sum := (*space3.Vector)(field[4*n:])
			*sum = space3.AddScaled(*sum, scale, f.FluxWeight(a))
		}
	}
}

// sum returns a field that holds, at each local node of the patch, the sum of area
// times a vector over the faces at that node. Its fourth numbers are their area. Collective.
func (p Patch) sum(atNode func(f *fem.Face, a int) space3.Vector) []float64 {
	s := p.Space
	field := fem.NewField[float64](s)
	for _, f := range p.Faces {
		for a, n := range f.AllNodes() {
			sum := field[4*n:]
			*(*space3.Vector)(sum) = space3.AddScaled(space3.Vector(sum), f.Area, atNode(f, a))
			sum[3] += f.Area
		}
	}
	s.Collect(field)
	s.Update(field)
	return field
}

// Mean returns a field that holds, at each local node of the patch, the mean by area
// of a vector over the faces at that node. Collective.
func (p Patch) Mean(atNode func(f *fem.Face, a int) space3.Vector) []float64 {
	field := p.sum(atNode)
	for node := range slices.Chunk(field, 4) {
		if area := node[3]; area > 0 {
			*(*space3.Vector)(node) = space3.Scale(1/area, space3.Vector(node))
		}
	}
	return field
}

// Normals returns a function that gives the outward unit normal at a local node:
// the mean of its faces', or zero where those cancel or there are none. Collective.
func (p Patch) Normals() func(node int32) space3.Vector {
	const cancelled = 1e-8
	sums := p.sum((*fem.Face).NormalAt)
	return func(node int32) space3.Vector {
		sum, area := space3.Vector(sums[4*node:]), sums[4*node+3]
		if space3.Norm(sum) <= cancelled*area {
			return space3.Vector{}
		}
		return space3.Unit(sum)
	}
}
