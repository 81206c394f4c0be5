package measured

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestOverlapsAreTheHessianOfThePull(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, corners := range []int{3, 4} {
		const count = 20
		p := New(corners, count, 1)
		p.AddCell([]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}[:p.nodes])
		for i := range count {
			point := Point{At: [4]float64{1}, Weight: random.Float64()}
			for k := 1; k < corners; k++ {
				point.At[k] = point.At[0] * random.Float64()
				point.At[0] -= point.At[k]
			}
			point.Velocity[i%3] = math.NaN()
			p.Add(point)
		}
		for b := range p.nodes {
			x, y := make([]float64, 4*p.nodes), make([]float64, 4*p.nodes)
			copy(x[4*b:], []float64{1, 1, 1})
			p.Pull(y, x, 0, 1)
			for a := range p.nodes {
				for k, overlap := range p.Overlap(p.All, a, b) {
					if !(math.Abs(overlap-y[4*a+k]) < 1e-13) {
						t.Errorf("%d corners, nodes %d and %d, component %d: %g, and the pull gives %g", corners, a, b, k, overlap, y[4*a+k])
					}
				}
			}
		}
	}
}
