package flecs

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

const primal, dual = 9, 4

// dense is a random subproblem that every rank holds whole.
type dense struct {
	comm *dist.Comm
	w    *mat.SymDense
	a    *mat.Dense
	g, c []float64
}

func newDense(c *dist.Comm, diagonal float64) *dense {
	random := rand.New(rand.NewPCG(3, 4))
	noise := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		return x
	}
	q := &dense{c, mat.NewSymDense(primal, noise(primal*primal)), mat.NewDense(dual, primal, noise(dual*primal)), noise(primal), noise(dual)}
	for i := range primal {
		q.w.SetSym(i, i, q.w.At(i, i)+diagonal)
	}
	return q
}

func times(a mat.Matrix, x []float64) []float64 {
	rows, _ := a.Dims()
	y := make([]float64, rows)
	multiply(y, a, x)
	return y
}

func (q *dense) mine(whole []float64) []float64 {
	first, end := disttest.Share(q.comm, len(whole))
	return whole[first:end]
}

func (q *dense) zeros(n int) []float64       { return q.mine(make([]float64, n)) }
func (q *dense) whole(x []float64) []float64 { return dist.Allgather(q.comm, x) }

func (q *dense) system() System {
	product := func(a mat.Matrix) func(dst, x []float64) error {
		return func(dst, x []float64) error {
			copy(dst, q.mine(times(a, q.whole(x))))
			return nil
		}
	}
	s := System{Comm: q.comm, Primal: len(q.mine(q.g)), Dual: len(q.mine(q.c)), Jacobian: product(q.a), JacobianT: product(q.a.T())}
	s.KKT = func(hv, jv, v, w []float64) error {
		floats.AddTo(hv, q.mine(times(q.w, q.whole(v))), q.mine(times(q.a.T(), q.whole(w))))
		return s.Jacobian(jv, v)
	}
	return s
}

// solve returns the solution of [h Aᵀ; A 0](p, d) = −(g, c).
func (q *dense) solve(t *testing.T, h mat.Matrix, g, c []float64) (p, d []float64) {
	var top, bottom, k mat.Dense
	top.Augment(h, q.a.T())
	bottom.Augment(q.a, mat.NewDense(dual, dual, nil))
	k.Stack(&top, &bottom)
	x := append(append([]float64{}, g...), c...)
	floats.Scale(-1, x)
	if v := mat.NewVecDense(len(x), x); v.SolveVec(&k, v) != nil {
		t.Fatal("the reference is singular")
	}
	return x[:primal], x[primal:]
}

func (q *dense) expect(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if got = q.whole(got); !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

func (q *dense) build(t *testing.T, system System) *Solver {
	s := NewSolver(system)
	if _, _, err := s.Build(q.mine(q.g), q.mine(q.c), Limits{Tolerance: 1e-13}); err != nil {
		t.Fatal(err)
	}
	return s
}

// variant is a system with the diagonal of the matrix that measures its steps.
type variant struct {
	name   string
	system System
	metric []float64
}

func (q *dense) variants() []variant {
	ones, metric := make([]float64, primal), floats.Span(make([]float64, primal), 0.5, 4)
	floats.AddConst(1, ones)
	weighted, flexible, calls := q.system(), q.system(), 0.0
	weighted.Riesz = func(dst, g []float64) { floats.DivTo(dst, g, q.mine(metric)) }
	flexible.Precondition = func(dst, x []float64, _ float64) error {
		calls++
		for i := range dst {
			dst[i] = x[i] * (1.5 + math.Sin(calls+x[i]))
		}
		return nil
	}
	return []variant{{"plain", q.system(), ones}, {"metric", weighted, metric}, {"flexible", flexible, ones}}
}

// In the whole space the primal parts have rank 9 of 13, and the steps are known.
func TestConvexStepsMatchDenseSolves(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		q := newDense(c, 8)
		wantP, wantD := q.solve(t, q.w, q.g, q.c)
		p, d := q.zeros(primal), q.zeros(dual)
		for _, v := range q.variants() {
			s := q.build(t, v.system)
			s.Newton(p, d)
			q.expect(t, v.name+" Newton step", p, wantP, 1e-9)
			q.expect(t, v.name+" dual step", d, wantD, 1e-9)
			if s.Step(p, nil, 100, 1e12).Bounded {
				t.Error("the trust region is active")
			}
			q.expect(t, v.name+" penalty step", p, wantP, 1e-8)

			trial := []float64{1, -2, 0.5, 0}
			shortest, _ := q.solve(t, mat.NewDiagDense(primal, v.metric), make([]float64, primal), trial)
			s.Correct(p, q.mine(trial), 100)
			q.expect(t, v.name+" correction", p, shortest, 1e-8)
		}
	})
}

// A global minimiser has (H + σM)p = −(g + μAᵀc) with H + σM positive semidefinite.
func TestNonconvexStepsAreGlobalMinimisers(t *testing.T) {
	const penalty = 3
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		q := newDense(c, -1)
		for _, v := range q.variants() {
			s := q.build(t, v.system)
			for _, radius := range []float64{2, 0.5} { // from one subspace
				local, ap := q.zeros(primal), q.zeros(dual)
				step := s.Step(local, ap, radius, penalty)
				p := q.whole(local)
				mp := floats.MulTo(make([]float64, primal), v.metric, p)
				q.expect(t, "A·p", ap, times(q.a, p), 1e-9)
				want := []float64{radius, radius, floats.Dot(q.g, p) + floats.Dot(p, times(q.w, p))/2}
				if got := []float64{step.Length, math.Sqrt(floats.Dot(p, mp)), step.Model}; !step.Bounded || !floats.EqualApprox(got, want, 1e-8) {
					t.Errorf("%s: %+v gives %v, want %v", v.name, step, got, want)
				}
				var h mat.SymDense
				h.SymRankK(q.w, penalty, q.a.T())
				slope := times(&h, p)
				floats.Add(slope, q.g)
				floats.AddScaled(slope, penalty, times(q.a.T(), q.c))
				shift := -floats.Dot(slope, p) / (radius * radius)
				floats.AddScaled(slope, shift, mp)
				for i, m := range v.metric {
					h.SetSym(i, i, h.At(i, i)+shift*m)
				}
				if miss := floats.Norm(slope, 2); miss > 1e-6 || !new(mat.Cholesky).Factorize(&h) {
					t.Errorf("%s: with the shift %g the slope is %g, or the matrix is indefinite", v.name, shift, miss)
				}
			}
		}
	})
}

func TestBuildStopsWhenBothResidualsHaveFallen(t *testing.T) {
	const tolerance = 0.1
	q := newDense(dist.Self(), 8)
	s := NewSolver(q.system())
	dimension, residual, err := s.Build(q.g, q.c, Limits{Tolerance: tolerance})
	if err != nil || dimension >= primal+dual {
		t.Fatalf("got the dimension %d and the error %v", dimension, err)
	}
	p, d, rp, rd := q.zeros(primal), q.zeros(dual), q.zeros(primal), q.zeros(dual)
	s.Newton(p, d)
	_ = q.system().KKT(rp, rd, p, d)
	floats.Add(rp, q.g)
	floats.Add(rd, q.c)
	norm := func(x []float64) float64 { return floats.Norm(x, 2) }
	if norm(rp) > tolerance*norm(q.g) || norm(rd) > tolerance*norm(q.c) {
		t.Errorf("the residuals fell by %g and %g", norm(rp)/norm(q.g), norm(rd)/norm(q.c))
	}
	if want := math.Hypot(norm(rp), norm(rd)) / math.Hypot(norm(q.g), norm(q.c)); math.Abs(residual-want) > 1e-12 {
		t.Errorf("the residual is reported as %g, and is %g", residual, want)
	}
}

// Two equal rows that ask for different values make K singular and the system inconsistent.
func TestRankDeficientJacobian(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		q := newDense(c, 8)
		q.a.SetRow(3, q.a.RawRowView(2))
		s, p, d := q.build(t, q.system()), q.zeros(primal), q.zeros(dual)
		s.Step(p, d, 100, 1e10)
		mean := (q.c[2] + q.c[3]) / 2
		q.expect(t, "A·p", d, []float64{-q.c[0], -q.c[1], -mean, -mean}, 1e-7)
		s.Newton(nil, d)
		if whole := q.whole(d); math.Abs(whole[2]-whole[3]) > 1e-6 {
			t.Errorf("the dual step %v is not the shortest", whole)
		}
	})
}

func TestZeroRightHandSide(t *testing.T) {
	q := newDense(dist.Self(), 8)
	s, p := q.build(t, q.system()), q.g
	if dimension, _, err := s.Build(q.zeros(primal), q.zeros(dual), Limits{}); dimension != 0 || err != nil {
		t.Errorf("got the dimension %d and the error %v", dimension, err)
	}
	if step := s.Step(p, nil, 1, 1); step != (Step{}) || floats.Norm(p, 2) != 0 {
		t.Errorf("got %+v and %v", step, p)
	}
}

func TestFailingProducts(t *testing.T) {
	q, broken := newDense(dist.Self(), 8), errors.New("broken")
	for failure, want := range map[error]error{broken: broken, nil: errNotFinite} {
		system := q.system()
		system.KKT = func(hv, _, _, _ []float64) error {
			hv[0] = math.NaN()
			return failure
		}
		if _, _, err := NewSolver(system).Build(q.g, q.c, Limits{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestArnoldiReusesItsStorage(t *testing.T) {
	const n = 50
	s := NewSolver(System{Comm: dist.Self(), Primal: n, KKT: func(hv, _, v, _ []float64) error {
		for i := range hv {
			hv[i] = float64(i+1) * v[i]
		}
		return nil
	}})
	g := floats.Span(make([]float64, n), 1, 2)
	if allocations := testing.AllocsPerRun(3, func() {
		s.images, s.upper = s.images[:0], s.upper[:0]
		_, _ = s.krylov.solve(g, nil, Limits{Tolerance: 1e-8, MaxIterations: n})
	}); allocations != 0 {
		t.Errorf("%g allocations", allocations)
	}
}

func TestCompositeStep(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, diagonal := range []float64{8, -1} {
			q := newDense(c, diagonal)
			for _, v := range q.variants()[:2] {
				s, p, ap := NewCompositeSolver(v.system), q.zeros(primal), q.zeros(dual)
				if err := s.Build(q.mine(q.g), q.mine(q.c), Limits{Tolerance: 1e-10}); err != nil {
					t.Fatal(err)
				}
				step, err := s.Step(p, ap, 20)
				if err != nil || step.Bounded != (diagonal < 0) || step.Bounded && math.Abs(step.Length-20) > 1e-7 {
					t.Errorf("%s: got %+v and the error %v", v.name, step, err)
				}
				q.expect(t, "A·p", ap, floats.ScaleTo(make([]float64, dual), -1, q.c), 1e-7)
				if want, _ := q.solve(t, q.w, q.g, q.c); diagonal > 0 {
					q.expect(t, v.name+" step", p, want, 1e-7)
				}
			}
		}
	})
}
