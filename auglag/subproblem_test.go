package auglag

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/kernels/dense"
	"github.com/lnks-solver/lnks/internal/optcore/scaling"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/vec"
)

// matrices is a model with dense W and J.
type matrices struct{ w, j, weighted []float64 }

func (m matrices) rows() int             { return len(m.weighted) }
func (matrices) prepare() error          { return nil }
func (matrices) learn(*secantPair) error { return nil }

func (m matrices) gradient(hv, jv, v []float64, weigh func(w, jv []float64)) error {
	dense.Mul(jv, m.j, len(v), v)
	weigh(m.weighted, jv)
	dense.Mul(hv, m.w, len(v), v)
	dense.AddMulT(hv, m.j, len(v), m.weighted)
	return nil
}

func (m matrices) hessian(hv, jv, v, weights []float64) error {
	return m.gradient(hv, jv, v, func(w, jv []float64) { floats.MulTo(w, weights, jv) })
}

// sum returns this rank's part of Σ ψᵢ(cᵢ).
func (p *penalty) sum(c []float64) float64 {
	sum := 0.0
	for i := range c {
		r := p.residual(i, c[i])
		sum += r * (p.mu[i] + p.rho[i]*r/2)
	}
	return sum
}

// randomSubproblem has 12 variables, 2 equalities and 6 inequalities. W is definite for shift ≥ 0.
func randomSubproblem(seed uint64, shift float64) (q *subproblem, begin func(), value func(p []float64) float64) {
	const n, rows = 12, 8
	noise := func(length int, offset, scale float64) []float64 {
		x := make([]float64, length)
		seed += 1000
		for i := range x {
			x[i] = offset + scale*vec.Noise(seed, int64(i))
		}
		return x
	}
	var w mat.Dense
	root := mat.NewDense(n, 2*n, noise(2*n*n, 0, 0.3))
	w.Mul(root, root.T())
	for i := range n {
		w.Set(i, i, w.At(i, i)+shift)
	}
	m := matrices{w.RawMatrix().Data, noise(rows*n, 0, 1), make([]float64, rows)}
	pen := &penalty{equalities: 2, mu: noise(rows, -1, 1), rho: noise(rows, 10, 5)}
	ones := slices.Repeat([]float64{1}, n)
	q = newSubproblem(dist.Self(), m, pen, &scales{Gauge: &scaling.Gauge{Probes: new(scaling.Probes)}, size: ones, diagonal: noise(n, 20, 10)}, n)
	q.lower, q.upper, q.radius, q.ball = noise(n, -0.5, 0.5), noise(n, 0.5, 0.5), 1, math.Inf(1)
	q.lower[0], q.lower[1], q.upper[1] = 0, 0, 0
	q.cancelled = func() bool { return false }
	g, c := noise(n, 0, 2), noise(rows, 0, 0.5)
	return q, func() { q.begin(g, c) }, func(p []float64) float64 {
		x, jp := mat.NewVecDense(n, p), make([]float64, rows)
		dense.Mul(jp, m.j, n, p)
		sum := floats.Dot(g, p) + mat.Inner(x, &w, x)/2 - pen.sum(c)
		for i := range c {
			sum -= pen.estimate(i, c[i]) * jp[i]
		}
		floats.Add(jp, c)
		return sum + pen.sum(jp)
	}
}

func TestInnerSolversLowerTheTrueModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q, begin, value := randomSubproblem(rapid.Uint64Range(0, 999).Draw(t, "seed"), rapid.Float64Range(-3, 1).Draw(t, "shift"))
		if begin(); rapid.Bool().Draw(t, "tron") {
			q.ball = rapid.Float64Range(0.01, 3).Draw(t, "ball")
			q.tron(0.01)
		} else {
			q.bqp(0.01)
		}
		p := q.at.p
		if want := value(p); !(want < 0) || math.Abs(q.at.value-want) > 1e-10 {
			t.Fatalf("the model is said to be %g, and is %g", q.at.value, want)
		}
		for i := range p {
			if p[i] < q.lower[i] || p[i] > q.upper[i] || floats.Norm(p, 2) > q.ball*(1+1e-9) {
				t.Fatalf("the step %v has left its region", p)
			}
			const h = 1e-7
			ahead, behind := slices.Clone(p), slices.Clone(p)
			ahead[i], behind[i] = p[i]+h, p[i]-h
			if want := (value(ahead) - value(behind)) / (2 * h); math.Abs(q.at.gradient[i]-want) > 1e-5 {
				t.Fatalf("derivative %d is %g, want %g", i, q.at.gradient[i], want)
			}
		}
	})
}

func TestInnerSolversAllocateNothing(t *testing.T) {
	q, begin, _ := randomSubproblem(1, 0)
	if n := testing.AllocsPerRun(3, func() {
		begin()
		q.ball = math.Inf(1)
		q.bqp(1e-6)
		begin()
		q.ball = 1
		q.tron(1e-6)
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}
