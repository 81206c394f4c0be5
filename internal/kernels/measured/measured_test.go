package measured

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// A quadratic in the barycentric coordinates is its own interpolant.
func quadratic(l [4]float64, k int) float64 {
	return l[0]*l[1] + float64(k+1)*l[2]*l[2] - 3*l[3]*l[0] + l[1]
}

func TestPullIsTheMisfitOfAQuadraticAndItsDerivative(t *testing.T) {
	defer func(was bool) { vectorised = was }(vectorised)
	for _, vectorised = range []bool{vectorised, false} {
		for _, corners := range []int{3, 4} {
			p, x, want := scattered(corners)
			const share, scale = 0.5, 3
			y := slices.Repeat([]float64{1}, len(x))
			if got := p.Pull(y, x, share, scale); math.Abs(got-want(share)) > 1e-13*got {
				t.Errorf("%d corners, vectorised %t: the cost is %g, want %g", corners, vectorised, got, want(share))
			}
			spare, differences := make([]float64, len(x)), make([]float64, len(x))
			for i := range x {
				x[i]++
				above := p.Pull(spare, x, share, 0)
				x[i] -= 2
				differences[i] = 1 + scale*(above-p.Pull(spare, x, share, 0))/4
				x[i]++
			}
			if !floats.EqualApprox(y, differences, 1e-12) {
				t.Errorf("%d corners, vectorised %t: the derivative is %g, want %g", corners, vectorised, y, differences)
			}
		}
	}
}

// scattered returns points in cells of their own nodes, the field of quadratic, and its cost.
func scattered(corners int) (p *Points, x []float64, cost func(share float64) float64) {
	const cells = 5
	random := rand.New(rand.NewPCG(1, uint64(corners)))
	p = New(corners, cells*cells, cells)
	x = slices.Repeat([]float64{7}, 4*cells*p.nodes)
	free := random.Perm(cells * p.nodes)
	for c := range cells {
		var nodes []int32
		for a, n := range free[c*p.nodes:][:p.nodes] {
			ends := [2]int{a, a}
			if a >= corners {
				ends = edges[a-corners]
			}
			var l [4]float64
			l[ends[0]] += 0.5
			l[ends[1]] += 0.5
			copy(x[4*n:], []float64{quadratic(l, 0), quadratic(l, 1), quadratic(l, 2)})
			nodes = append(nodes, int32(n))
		}
		p.AddCell(nodes)
		for i := range c + 1 {
			point := Point{Velocity: [3]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}, Weight: random.Float64()}
			for k := range corners {
				point.At[k] = random.Float64()
			}
			floats.Scale(1/floats.Sum(point.At[:]), point.At[:])
			if i < len(point.Velocity) {
				point.Velocity[i] = math.NaN()
			}
			p.Add(point)
		}
	}
	return p, x, func(share float64) (sum float64) {
		for _, point := range p.All {
			for k, v := range point.Velocity {
				if miss := quadratic(point.At, k) - share*v; !math.IsNaN(v) {
					sum += point.Weight * miss * miss
				}
			}
		}
		return sum
	}
}
