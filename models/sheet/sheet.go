// Package sheet is the least mass of a cantilever in plane stress, with a
// thickness and a limit on the von Mises stress for each element (Meng, Dener and
// Hicken, section 4.3).
//
// The sheet is twice as long as it is high. Its edge x = 0 is clamped, and a
// downward shear acts on the middle quarter of the opposite edge. The elements
// are bilinear squares.
//
// The unit of thickness is that at which beam theory puts the limit of stress at
// the root. Thicknesses lie between 0.05 and 10, and start at 1.
package sheet

import (
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/models/internal/frontal"
	"github.com/lnks-solver/lnks/models/internal/sizing"
)

// Problem is the sheet as an opt.Problem, with bounds, exact solves and second
// derivatives. Its objective is the sum of the thicknesses, and its constraints
// are 1 − (stress/limit)² ≥ 0. Grid and Fields give what a plot needs.
type Problem struct{ *sizing.Problem }

const (
	aspect = 2    // length over height
	force  = 0.02 // makes the tip's deflection about 1
	loaded = 0.25 // the part of the free edge that bears it
)

// New returns the sheet with the 2n×n elements that are nearest size. Collective.
func New(c *dist.Comm, size int) (*Problem, error) {
	n, err := sizing.ShortSide("sheet", size, aspect)
	if err != nil {
		return nil, err
	}
	height := float64(n) // in elements
	s := sizing.Structure{
		Grid:           frontal.Grid{NX: aspect * n, NY: n, Element: unknowns, Fixed: func(u frontal.Unknown) bool { return u.X == 0 }},
		StiffnessPower: 1,
		Load: func(forces []float64, i, j int) {
			// The shear acts on [from, to] of the element's right edge.
			from, to := max(0, height*(1-loaded)/2-float64(j)), min(1, height*(1+loaded)/2-float64(j))
			if i == aspect*n-1 && from < to {
				const lowerRight, upperRight = 3, 5 // their vertical unknowns
				total, centre := -force*(to-from)/(loaded*height), (from+to)/2
				forces[lowerRight], forces[upperRight] = total*(1-centre), total*centre
			}
		},
		Thinnest: 0.05, Start: 1, Thickest: 10,
	}
	s.Stiffness, s.Stress = sizing.ElementMatrices(strain, 6*force*aspect/height)
	return &Problem{sizing.New(c, s)}, nil
}

// unknowns are the two displacements of each corner.
var unknowns = []frontal.Unknown{
	{X: 0, Y: 0}, {X: 0, Y: 0, Component: 1}, {X: 2, Y: 0}, {X: 2, Y: 0, Component: 1},
	{X: 2, Y: 2}, {X: 2, Y: 2, Component: 1}, {X: 0, Y: 2}, {X: 0, Y: 2, Component: 1},
}

// strain maps the unknowns to (ε_xx, ε_yy, 2ε_xy).
func strain(x, y float64) *mat.Dense {
	b := mat.NewDense(3, len(unknowns), nil)
	along, across, slope := [2]float64{1 - x, x}, [2]float64{1 - y, y}, [2]float64{-1, 1}
	for a, u := range unknowns {
		gradient := [2]float64{slope[u.X/2] * across[u.Y/2], along[u.X/2] * slope[u.Y/2]}
		b.Set(u.Component, a, gradient[u.Component])
		b.Set(2, a, gradient[1-u.Component])
	}
	return b
}
