package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/simplex"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
)

// This file sets up the matrices of P1 velocities. They have blocks of the space's
// dimension, and keep to the frames.

// assembleLinear takes the shares of cells, and of faces unless that is nil, as 3×3 blocks. Collective.
func (p *Problem) assembleLinear(vertices *fem.Numbering,
	add func(block []float64, t *fem.Cell, a, b int), addFace func(block []float64, f *fem.Face, a, b int),
) *sparse.Matrix {
	how := p.frames.Assembly(p.space, fem.Assembly{Rows: vertices, Cols: vertices, Linear: true, Shape: vector, Add: add, AddFace: addFace})
	if p.space.Plane {
		how.Shape, how.Add, how.AddFace = sparse.Shape{Rows: 2, Cols: 2}, inPlane(how.Add), inPlane(how.AddFace)
	}
	return p.space.Assemble(how)
}

// inPlane returns the function that adds the first two rows and columns of what another adds.
func inPlane[Part fem.Cell | fem.Face](add func(block []float64, part *Part, a, b int)) func([]float64, *Part, int, int) {
	if add == nil {
		return nil
	}
	share := new([9]float64)
	return func(block []float64, part *Part, a, b int) {
		*share = [9]float64{}
		add(share[:], part, a, b)
		block[0], block[1], block[2], block[3] = block[0]+share[0], block[1]+share[1], block[2]+share[3], block[3]+share[4]
	}
}

// rigidMotions lists those of a cell's space, among the translations along x, y and z
// and then the rotations about them.
func rigidMotions(shape *simplex.Shape) []int {
	if shape == simplex.Triangle {
		return []int{0, 1, 5}
	}
	return []int{0, 1, 2, 3, 4, 5}
}

// linearCycleSettings returns those of a cycle for a matrix in which rigid motions cost nothing. Collective.
func (p *Problem) linearCycleSettings(vertices *fem.Numbering) precond.AMGSettings {
	points := make([][3]float64, len(vertices.Owned()))
	for i, n := range vertices.Owned() {
		points[i] = p.space.Points[n]
	}
	motions := rigidMotions(p.shape)
	all := precond.RigidBodyModes(p.comm, points)
	p.frames.ProjectModes(all, vertices.Owned())
	settings := p.cycleSettings(vertices)
	settings.Modes = precond.Modes{Count: len(motions), Values: all.Values[:0]}
	for vertex := range slices.Chunk(all.Values, 3*all.Count) {
		for component := range p.shape.Dimension {
			for _, motion := range motions {
				settings.Modes.Values = append(settings.Modes.Values, vertex[component*all.Count+motion])
			}
		}
	}
	return settings
}
