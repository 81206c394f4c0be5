// Example 3 solves a PDE with the packages mesh, fem, precond and krylov, and
// optimises nothing:
//
//	−Δu = 3π²·s  in the unit cube,  u = 0  on its boundary,  s = sin πx · sin πy · sin πz.
//
// The solution is u = s. The elements are linear tetrahedra, and the solver is
// conjugate gradients with algebraic multigrid.
//
//	go run ./examples/03-poisson -n 16
//	go build -o build/ ./examples/03-poisson && mpirun -np 2 build/03-poisson -n 64
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// eigenvalue is that of −Δ for the function bump.
const eigenvalue = 3 * math.Pi * math.Pi

func bump(x [3]float64) float64 {
	return math.Sin(math.Pi*x[0]) * math.Sin(math.Pi*x[1]) * math.Sin(math.Pi*x[2])
}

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

func solve(c *dist.Comm, n int) error {
	if n < 2 {
		return errors.New("-n must be at least 2")
	}
	space, unknowns := discretise(c, n)
	stiffness := assemble(space, unknowns, (*fem.Tetrahedron).LinearStiffness)
	mass := assemble(space, unknowns, (*fem.Tetrahedron).LinearMass)

	// A vector is a slice of the entries that this rank owns.
	local := unknowns.Layout.Local()
	exact, load, u := make([]float64, local), make([]float64, local), make([]float64, local)
	for i, node := range unknowns.Owned() {
		exact[i] = bump(space.Points[node])
	}
	mass.Apply(load, exact)
	vec.Scale(load, eigenvalue, load)

	// The keys make the cycle the same on any number of ranks.
	cycle := precond.NewAMG[float32](stiffness, precond.AMGSettings{Keys: unknowns.Keys})
	var cg krylov.CG
	result := cg.Solve(c, u, stiffness, precond.AsOperator(cycle), load, krylov.Settings{Tolerance: 1e-10})

	// The error in L², against the interpolant of the solution.
	vec.Axpy(u, -1, exact)
	mass.Apply(load, u)
	miss := math.Sqrt(vec.Dot(c, u, load))
	if c.Rank() == 0 {
		fmt.Printf("%s: error %.3e, unknowns %d, iterations %d\n", result.Status, miss, unknowns.Layout.Global(), result.Iterations)
	}
	return nil
}

func main() {
	n := flag.Int("n", 16, "cells along a side")
	ranks := flag.Int("ranks", 0, "ranks in this process, without an MPI launcher (default: the cores)")
	flag.Parse()
	os.Exit(dist.Run(dist.Config{Ranks: *ranks}, func(c *dist.Comm) error { return solve(c, *n) }))
}
