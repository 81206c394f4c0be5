package main

import (
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/sparse"
)

// This file repeats the discretisation of example 3, so that the folder can be copied alone.

// discretise returns the space on a cube of n³ cells, and numbers the vertices off its boundary.
func discretise(c *dist.Comm, n int) (*fem.Space, *fem.Numbering) {
	m := mesh.Box(c, [3]int{n, n, n}, [3]float64{1, 1, 1}).Partition()

	// A boundary face has a label, which stands for the groups that it is in. Here all get the same mark.
	const fixed = 1
	marks := make([]int32, len(m.Labels))
	for label := range marks {
		marks[label] = fixed
	}
	space := fem.NewSpace(m, fem.Options{Marks: marks, FirstFixed: fixed})
	return space, space.NumberVertices(func(node int32) bool { return space.Marks[node] < fixed })
}

// assemble returns the matrix whose entry for two vertices sums an integral over their elements.
func assemble(space *fem.Space, unknowns *fem.Numbering, integral func(t *fem.Tetrahedron, a, b int) float64) *sparse.Matrix {
	return space.Assemble(fem.Assembly{
		Rows: unknowns, Cols: unknowns, Linear: true, Shape: sparse.Shape{Rows: 1, Cols: 1},
		Add: func(block []float64, t *fem.Tetrahedron, a, b int) { block[0] += integral(t, a, b) },
	})
}
