package precond

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
	"github.com/lnks-solver/lnks/vec"
)

// box is the form ∫2ε(u):ε(v) + (wind·∇u)·v with linear elements on a unit cube
// of n³ nodes, slightly shaken. It is fixed at x = 0, where its rows are empty.
type box struct {
	n     int
	free  bool                // no face is fixed
	warp  func(r3.Vec) r3.Vec // optional
	scale float64             // of the whole form; zero means 1
	wind  r3.Vec
}

func (b box) point(node int) r3.Vec {
	coordinate := func(i int, seed uint64) float64 {
		return (float64(i%b.n) + 0.15*vec.Noise(seed, int64(node))) / float64(b.n)
	}
	p := r3.Vec{X: coordinate(node, 0), Y: coordinate(node/b.n, 1), Z: coordinate(node/b.n/b.n, 2)}
	if b.warp != nil {
		return b.warp(p)
	}
	return p
}

func (b box) build(c *dist.Comm) (*sparse.Matrix, Modes) {
	n := b.n
	first, end := disttest.Share(c, n*n*n)
	layout := vec.NewLayout(c, end-first)
	builder := sparse.NewBuilder(layout, layout, sparse.Shape{Rows: 3, Cols: 3})
	var points [][3]float64
	for node := first; node < end; node++ {
		points = append(points, array(b.point(node)))
		if max(node%n, node/n%n, node/n/n) == n-1 {
			continue
		}
		for _, s := range [][2]int{{1, n}, {n, 1}, {1, n * n}, {n * n, 1}, {n, n * n}, {n * n, n}} {
			b.addElement(builder, [4]int{node, node + s[0], node + s[0] + s[1], node + 1 + n + n*n})
		}
	}
	return builder.Matrix(), RigidBodyModes(c, points)
}

func array(p r3.Vec) [3]float64 { return [3]float64{p.X, p.Y, p.Z} }

func (b box) addElement(builder *sparse.Builder, nodes [4]int) {
	var edges [3]r3.Vec
	for k := range edges {
		edges[k] = r3.Sub(b.point(nodes[k+1]), b.point(nodes[0]))
	}
	determinant := r3.Dot(edges[0], r3.Cross(edges[1], edges[2]))
	var gradients [4]r3.Vec
	for k := range edges {
		gradients[k+1] = r3.Scale(1/determinant, r3.Cross(edges[(k+1)%3], edges[(k+2)%3]))
		gradients[0] = r3.Sub(gradients[0], gradients[k+1])
	}
	volume := math.Abs(determinant) / 6
	if b.scale != 0 {
		volume *= b.scale
	}
	// Streamline diffusion keeps strong convection stable.
	tau := r3.Norm(edges[0]) / (2*r3.Norm(b.wind) + 1)
	for i, test := range gradients {
		for j, trial := range gradients {
			if !b.free && (nodes[i]%b.n == 0 || nodes[j]%b.n == 0) {
				continue
			}
			var block [9]float64
			for e := range block {
				block[e] = volume * array(test)[e%3] * array(trial)[e/3]
				if e%4 == 0 {
					block[e] += volume * (r3.Dot(test, trial) + r3.Dot(b.wind, trial)*(0.25+tau*r3.Dot(b.wind, test)))
				}
			}
			builder.Add(int64(nodes[i]), int64(nodes[j]), block[:]...)
		}
	}
}

func localSize(a *sparse.Matrix) int { return a.Rows().Local() * a.Shape().Rows }

// consistentNoise returns a noisy vector in the range of a.
func consistentNoise(a *sparse.Matrix, seed uint64) []float64 {
	x, b := make([]float64, localSize(a)), make([]float64, localSize(a))
	vec.NewLayout(a.Comm(), len(x)).FillNoise(x, seed)
	a.Apply(b, x)
	return b
}

// iterations returns how many steps of a Krylov method reach 1e-8.
func iterations(t *testing.T, method krylov.Solver, a *sparse.Matrix, m krylov.Operator) int {
	t.Helper()
	b := consistentNoise(a, 1)
	result := method.Solve(a.Comm(), make([]float64, len(b)), a, m, b, krylov.Settings{MaxIterations: 300})
	if !result.Converged() {
		t.Fatalf("%+v", result)
	}
	return result.Iterations
}

// denseOf returns, on every rank, the matrix of an operator on vectors of local length n.
func denseOf(c *dist.Comm, op krylov.Operator, n int) *mat.Dense {
	layout := vec.NewLayout(c, n)
	size := int(layout.Global())
	dense, unit, column := mat.NewDense(size, size, nil), make([]float64, n), make([]float64, n)
	for j := range size {
		clear(unit)
		if layout.Owner(int64(j)) == c.Rank() {
			unit[j-int(layout.First())] = 1
		}
		op.Apply(column, unit)
		dense.SetCol(j, dist.Allgather(c, column))
	}
	return dense
}

// expectTransposes checks that yᵀ(M·x) = xᵀ(N·y), relative to the size of the terms.
func expectTransposes(t *testing.T, a *sparse.Matrix, m, n krylov.Operator, tolerance float64) {
	t.Helper()
	c, x, y := a.Comm(), consistentNoise(a, 2), consistentNoise(a, 3)
	mx, ny := make([]float64, len(x)), make([]float64, len(x))
	m.Apply(mx, x)
	n.Apply(ny, y)
	left, right := vec.Dot(c, y, mx), vec.Dot(c, x, ny)
	if size := vec.Norm(c, y) * vec.Norm(c, mx); !(math.Abs(left-right) < tolerance*size) {
		t.Errorf("yᵀMx = %g, but xᵀNy = %g", left, right)
	}
}
