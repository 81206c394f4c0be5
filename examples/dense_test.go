package examples

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/mesh"
)

// rho is the price of the source in examples 4 and 5.
const rho = 1e-3

// denseCube assembles the stiffness, the lumped mass and the target on the inner
// vertices of the examples' mesh, without fem.
func denseCube(t *testing.T, n int) (stiffness *mat.Dense, mass, target []float64) {
	m := mesh.Box(dist.Self(), [3]int{n, n, n}, [3]float64{1, 1, 1})
	unknown := map[int32]int{}
	for vertex, x := range m.Points {
		s := math.Sin(math.Pi*x[0]) * math.Sin(math.Pi*x[1]) * math.Sin(math.Pi*x[2])
		if s > 1e-9 {
			unknown[int32(vertex)] = len(target)
			target = append(target, s)
		}
	}
	stiffness, mass = mat.NewDense(len(target), len(target), nil), make([]float64, len(target))
	for _, tet := range m.Tets {
		// The columns of the inverse of [1 x y z] are the coefficients of the basis functions.
		corners := mat.NewDense(4, 4, nil)
		for a, vertex := range tet {
			corners.SetRow(a, append([]float64{1}, m.Points[vertex][:]...))
		}
		var basis, products mat.Dense
		must(t, basis.Inverse(corners))
		gradients, volume := basis.Slice(1, 4, 0, 4), math.Abs(mat.Det(corners))/6
		products.Mul(gradients.T(), gradients)
		for a := range tet {
			i, inner := unknown[tet[a]]
			if !inner {
				continue
			}
			mass[i] += volume / 4
			for b := range tet {
				if j, inner := unknown[tet[b]]; inner {
					stiffness.Set(i, j, stiffness.At(i, j)+volume*products.At(a, b))
				}
			}
		}
	}
	return stiffness, mass, target
}

// denseHeater solves example 5 as a dense quadratic program in d, with u = S·d,
// by Hildreth's coordinate ascent on the multipliers of its rows aᵀd ≤ limit.
func denseHeater(t *testing.T, cells int, power, ceiling float64) figures {
	stiffness, mass, target := denseCube(t, cells)
	n := len(mass)
	lumped := mat.NewDiagDense(n, mass)
	var solution, weighted, hessian, inverse mat.Dense
	must(t, solution.Solve(stiffness, lumped))
	weighted.Mul(solution.T(), lumped)
	hessian.Mul(&weighted, &solution)
	for i, m := range mass {
		hessian.Set(i, i, hessian.At(i, i)+rho*m)
	}
	must(t, inverse.Inverse(&hessian))

	type row struct {
		a, direction      []float64 // and H⁻¹a
		limit, multiplier float64
	}
	var rows []*row
	add := func(a []float64, limit float64) {
		rows = append(rows, &row{a: a, direction: times(&inverse, a), limit: limit})
	}
	for i := range n {
		up, down := make([]float64, n), make([]float64, n)
		up[i], down[i] = 1, -1
		add(up, power)
		add(down, 0)
		add(solution.RawRowView(i), ceiling)
	}
	d := times(&inverse, times(&weighted, target))
	for sweep, moved := 0, 1.0; moved > 1e-12; sweep++ {
		if sweep > 1e5 {
			t.Fatal("the dense solver does not converge")
		}
		moved = 0
		for _, r := range rows {
			curvature := floats.Dot(r.a, r.direction)
			step := max((floats.Dot(r.a, d)-r.limit)/curvature, -r.multiplier)
			r.multiplier += step
			floats.AddScaled(d, -step, r.direction)
			moved = max(moved, math.Abs(step*curvature))
		}
	}

	const slack = 1e-9
	want := figures{}
	for i, u := range times(&solution, d) {
		want["objective"] += mass[i] * ((u-target[i])*(u-target[i]) + rho*d[i]*d[i]) / 2
		if d[i] > power-slack {
			want["at full power"]++
		}
		if u > ceiling-slack {
			want["at the ceiling"]++
		}
	}
	return want
}

func times(a mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}
