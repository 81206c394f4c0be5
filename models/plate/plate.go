// Package plate is the least mass of a square plate that is clamped on all sides
// and under uniform pressure, with a thickness and a limit on the von Mises stress
// for each element (Arreckx, Lambe, Martins and Orban, section 3.3).
//
// The grid covers one quarter: the edges x = 0 and y = 0 are clamped, and the
// others are lines of symmetry. The plate obeys Kirchhoff's theory, in Morley's
// rectangle. That has no shear strain to lock. It also keeps the bending moment
// in balance across each edge, so that a checkerboard of thick and thin elements
// has no false stiffness for an optimiser to exploit.
//
// The unit of thickness is that of the uniform plate that just bears the load.
// Thicknesses lie between 0.45 and 1.1, and start at 1. The problem has many
// local minima; over a wider range they grow ribs, and differ by 10% in mass.
package plate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/models/internal/frontal"
	"github.com/lnks-solver/lnks/models/internal/sizing"
)

// Problem is the plate as an opt.Problem, with bounds, exact solves and second
// derivatives. Its objective is the sum of the thicknesses, and its constraints
// are 1 − (stress/limit)² ≥ 0. Grid and Fields give what a plot needs.
type Problem struct{ *sizing.Problem }

// unknowns are the deflection at each corner, and the slope across each edge.
var unknowns = []frontal.Unknown{
	{X: 0, Y: 0}, {X: 2, Y: 0}, {X: 2, Y: 2}, {X: 0, Y: 2},
	{X: 1, Y: 0}, {X: 2, Y: 1}, {X: 1, Y: 2}, {X: 0, Y: 1},
}

// The load is 1000·D/L⁴ for a plate of side L, which makes deflections about 1.
// The moment at the middle of an edge of a uniform plate is edgeMoment·load·L².
const load, edgeMoment = 1000, 0.0513

// New returns the plate with the n×n elements that are nearest size. Collective.
func New(c *dist.Comm, size int) (*Problem, error) {
	n, err := sizing.ShortSide("plate", size, 1)
	if err != nil {
		return nil, err
	}
	side := 2 * float64(n) // in elements
	pressure := load / math.Pow(side, 4)
	// The stress at the surface is 6M/t², and M = t³·C·curvature; the 6 cancels.
	limit := edgeMoment * pressure * side * side * math.Sqrt(1-sizing.Poisson+sizing.Poisson*sizing.Poisson)
	shapes := newShapes()
	forces := make([]float64, len(monomials))
	sizing.Integrate(func(x, y, weight float64) { floats.AddScaled(forces, weight*pressure, shapes.at(x, y, 0, 0)) })
	s := sizing.Structure{
		Grid: frontal.Grid{NX: n, NY: n, Element: unknowns, Fixed: func(u frontal.Unknown) bool {
			isSlope := (u.X+u.Y)%2 == 1
			return u.X == 0 || u.Y == 0 || isSlope && (u.X == 2*n || u.Y == 2*n)
		}},
		StiffnessPower: 3, StressPower: 2,
		Load:     func(dst []float64, _, _ int) { copy(dst, forces) },
		Thinnest: 0.45, Start: 1, Thickest: 1.1,
	}
	s.Stiffness, s.Stress = sizing.ElementMatrices(shapes.curvature, limit)
	return &Problem{sizing.New(c, s)}, nil
}

// monomials lists the powers of x and y in the deflection: the quadratics, x³ and y³.
var monomials = [][2]int{{0, 0}, {1, 0}, {0, 1}, {2, 0}, {1, 1}, {0, 2}, {3, 0}, {0, 3}}

// monomialsAt returns their derivatives of order dx in x and dy in y.
func monomialsAt(x, y float64, dx, dy int) []float64 {
	derivative := func(x float64, power, order int) float64 {
		factor := 1
		for k := range order {
			factor *= power - k
		}
		return float64(factor) * math.Pow(x, float64(max(0, power-order)))
	}
	values := make([]float64, len(monomials))
	for i, m := range monomials {
		values[i] = derivative(x, m[0], dx) * derivative(y, m[1], dy)
	}
	return values
}

// shapes holds the coefficients of a shape function in each column.
type shapes struct{ coefficients mat.Dense }

func newShapes() *shapes {
	var nodal []float64
	for _, u := range unknowns {
		// A place that is odd in x lies on an edge along x, whose slope is in y.
		nodal = append(nodal, monomialsAt(float64(u.X)/2, float64(u.Y)/2, u.Y%2, u.X%2)...)
	}
	s := &shapes{}
	if err := s.coefficients.Inverse(mat.NewDense(len(monomials), len(monomials), nodal)); err != nil {
		panic(err) // the nodal values determine the polynomial
	}
	return s
}

func (s *shapes) at(x, y float64, dx, dy int) []float64 {
	var values mat.VecDense
	values.MulVec(s.coefficients.T(), mat.NewVecDense(len(monomials), monomialsAt(x, y, dx, dy)))
	return values.RawVector().Data
}

// curvature maps the element's unknowns to (w_xx, w_yy, 2w_xy).
func (s *shapes) curvature(x, y float64) *mat.Dense {
	b := mat.NewDense(3, len(monomials), nil)
	b.SetRow(0, s.at(x, y, 2, 0))
	b.SetRow(1, s.at(x, y, 0, 2))
	b.SetRow(2, s.at(x, y, 1, 1))
	floats.Scale(2, b.RawRowView(2))
	return b
}
