package lnks

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

const denseStates, denseDesigns = 6, 3

// dense is a quadratic problem with an unsymmetric R_u, a rough preconditioner,
// and no zero block in W: minimise ½xᵀW·x + Σx subject to A·x = 1.
type dense struct {
	comm          *dist.Comm
	w, a, inverse *mat.Dense
	x             []float64
}

func noisy(seed uint64, rows, columns int, diagonal float64) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(i, j int, _ float64) float64 { return vec.Noise(seed, int64(i*columns+j)) }, a)
	for i := range rows {
		a.Set(i, i, a.At(i, i)+diagonal)
	}
	return a
}

func inverse(a mat.Matrix) *mat.Dense {
	var b mat.Dense
	if err := b.Inverse(a); err != nil {
		panic(err)
	}
	return &b
}

func newDense() *dense {
	const n = denseStates + denseDesigns
	p := &dense{comm: dist.Self(), w: new(mat.Dense), a: noisy(1, denseStates, n, 3)}
	root := noisy(2, n, n, 1)
	p.w.Mul(root, root.T())
	rough := noisy(3, denseStates, denseStates, 0)
	rough.Scale(0.3, rough)
	rough.Add(rough, p.a.Slice(0, denseStates, 0, denseStates))
	p.inverse = inverse(rough)
	return p
}

// times multiplies by the vector (du, dd), of which either part may be nil.
func times(a mat.Matrix, du, dd []float64) []float64 {
	_, n := a.Dims()
	x := make([]float64, n)
	copy(x, du)
	copy(x[denseStates:], dd)
	var y mat.VecDense
	y.MulVec(a, column(x))
	return y.RawVector().Data
}

func cut(u, d, x []float64) {
	copy(u, x)
	copy(d, x[denseStates:])
}

func (p *dense) Comm() *dist.Comm     { return p.comm }
func (p *dense) Sizes() opt.Sizes     { return opt.Sizes{States: denseStates, Designs: denseDesigns} }
func (p *dense) Start(_, _ []float64) {}
func (p *dense) IsQuadratic() bool    { return true }

func (p *dense) MoveTo(state, design []float64) error {
	p.x = slices.Concat(state, design)
	return nil
}

func (p *dense) Objective() float64 {
	return mat.Inner(column(p.x), p.w, column(p.x))/2 + mat.Sum(column(p.x))
}

func (p *dense) Gradient(gu, gd []float64) {
	g := times(p.w, p.x, nil)
	for i := range g {
		g[i]++
	}
	cut(gu, gd, g)
}

func (p *dense) Residual(r []float64) {
	for i, v := range times(p.a, p.x, nil) {
		r[i] = v - 1
	}
}

func (p *dense) Jacobian(r, du, dd []float64)  { copy(r, times(p.a, du, dd)) }
func (p *dense) JacobianT(gu, gd, w []float64) { cut(gu, gd, times(p.a.T(), w, nil)) }
func (p *dense) Precondition(du, r []float64)  { copy(du, times(p.inverse, r, nil)) }
func (p *dense) PreconditionT(w, gu []float64) { copy(w, times(p.inverse.T(), gu, nil)) }

func (p *dense) Hessian(hu, hd, du, dd []float64, _ opt.Weights) { cut(hu, hd, times(p.w, du, dd)) }

// reducedHessian returns ZᵀW·Z.
func (p *dense) reducedHessian() *mat.Dense {
	var top, z, reduced mat.Dense
	top.Mul(inverse(p.a.Slice(0, denseStates, 0, denseStates)), p.a.Slice(0, denseStates, denseStates, denseStates+denseDesigns))
	top.Scale(-1, &top)
	z.Stack(&top, mat.NewDiagDense(denseDesigns, slices.Repeat([]float64{1}, denseDesigns)))
	reduced.Product(z.T(), p.w, &z)
	return &reduced
}

func matrixOf(a krylov.Operator, n int) *mat.Dense {
	m, product := mat.NewDense(n, n, nil), make([]float64, n)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		a.Apply(product, unit)
		m.SetCol(j, product)
	}
	return m
}

func prepared(t *testing.T, p opt.Problem, settings Settings) *solver {
	t.Helper()
	settings.SolveTolerance = 1e-14
	s := newSolver(t.Context(), p, settings)
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
	s.design.prepare()
	return s
}

func eigenvalues(t *testing.T, a, b mat.Matrix) []complex128 {
	t.Helper()
	var product mat.Dense
	var e mat.Eigen
	if product.Mul(a, b); !e.Factorize(&product, mat.EigenNone) {
		t.Fatal("no eigenvalues")
	}
	return e.Values(nil)
}

func TestPreconditionersAreSymmetric(t *testing.T) {
	for kind := range Unpreconditioned {
		for design := range Identity + 1 {
			s := prepared(t, newDense(), Settings{KKT: kind, Design: design})
			s.design.Update([]float64{1, 2, 0}, []float64{3, 1, 1})
			if m := matrixOf(s.kktPreconditioner(), s.blocks.Len()); !mat.EqualApprox(m, m.T(), 1e-11) {
				t.Errorf("preconditioner %d with B_z %d is not symmetric", kind, design)
			}
			var b mat.Cholesky
			if !b.Factorize(mat.NewSymDense(denseDesigns, matrixOf(s.design, denseDesigns).RawMatrix().Data)) {
				t.Errorf("B_z %d is not positive definite", design)
			}
		}
	}
}

// Section 3.1 of the paper: with exact solves the preconditioned KKT matrix has
// the eigenvalues of B_z⁻¹·W_z, and otherwise only 1.
func TestExactPreconditionersLeaveTheReducedSpectrum(t *testing.T) {
	// The eigenvalue 1 is defective, in Jordan blocks that take roots of the rounding error.
	for kind, tolerance := range map[KKTPreconditioner]float64{P4: 1e-8, P2: 1e-5} {
		for _, design := range []DesignPreconditioner{Identity, TwoStep} {
			p := newDense()
			s := prepared(t, p, Settings{KKT: kind, Design: design})
			n := s.blocks.Len()
			got := eigenvalues(t, matrixOf(s.kktPreconditioner(), n), matrixOf(krylov.Func(s.kkt), n))
			want := append(eigenvalues(t, matrixOf(s.design, denseDesigns), p.reducedHessian()), slices.Repeat([]complex128{1}, 2*denseStates)...)
			for _, values := range [][]complex128{got, want} {
				slices.SortFunc(values, func(a, b complex128) int { return cmp.Compare(real(a), real(b)) })
			}
			if !slices.EqualFunc(got, want, func(a, b complex128) bool { return cmplx.Abs(a-b) < tolerance }) {
				t.Errorf("preconditioner %d with B_z %d:\n got %.6g\nwant %.6g", kind, design, got, want)
			}
		}
	}
}

func TestEveryVariantSolvesTheDenseProblem(t *testing.T) {
	want := prepared(t, newDense(), Settings{})
	var z mat.VecDense
	if err := z.SolveVec(matrixOf(krylov.Func(want.kkt), want.blocks.Len()), column(want.at.residual)); err != nil {
		t.Fatal(err)
	}
	variants := []Settings{{GMRESRestart: 20}, {Step: NewtonRSQP}, {Step: QuasiNewtonRSQP}}
	for kind := range Unpreconditioned + 1 {
		for design := range Identity + 1 {
			variants = append(variants, Settings{KKT: kind, Design: design})
		}
	}
	for _, s := range variants {
		s.Tolerance = 1e-11
		r := minimize(t, newDense(), s)
		if r.Status != opt.Converged || !mat.EqualApprox(column(slices.Concat(r.State, r.Design, r.Adjoint)), &z, 1e-8) {
			t.Errorf("%+v: %s", s, summary(r))
		}
		if s.Step != QuasiNewtonRSQP && r.Counts.Iterations != 1 {
			t.Errorf("%+v took %d Newton steps", s, r.Counts.Iterations)
		}
		if s.KKT == P4 && r.Counts.KrylovIterations > denseDesigns+3 {
			t.Errorf("P₄ took %d iterations for %d design variables", r.Counts.KrylovIterations, denseDesigns)
		}
	}
}

func TestKKTIterationAllocatesNothing(t *testing.T) {
	for kind := range P2 {
		t.Run(fmt.Sprint(kind), func(t *testing.T) {
			disttest.On(t, 1, func(t *testing.T, c *dist.Comm) {
				s := prepared(t, testproblem.New(c, testproblem.Config{Points: 60}), Settings{KKT: kind, Design: Identity})
				allocations := func(iterations int) float64 {
					s.settings.MaxKrylovIterations = iterations
					return testing.AllocsPerRun(2, func() { s.solveKKT(1e-30, false) })
				}
				if few, many := allocations(1), allocations(20); many > few {
					t.Errorf("%g allocations in 1 iteration and %g in 20", few, many)
				}
			})
		})
	}
}
