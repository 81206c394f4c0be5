package nozzle

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

var _ opt.KKTPreconditioner = (*Problem)(nil)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func random(t testing.TB, c *dist.Comm, size int, seed uint64) *Problem {
	p, err := New(c, size)
	must(t, err)
	must(t, p.Randomise(seed))
	return p
}

func TestSizes(t *testing.T) {
	if n := random(t, dist.Self(), 0, 1).Sizes(); n.Designs != 142 || n.Equalities != 122 {
		t.Errorf("the default sizes are %+v", n)
	}
	for size := MinSize; size < 60; size++ {
		if n := random(t, dist.Self(), size, 1).Sizes(); n.Designs != size {
			t.Errorf("asked for %d variables and got %+v", size, n)
		}
	}
	for _, size := range []int{-1, MinSize - 1, MaxSize + 1} {
		if _, err := New(dist.Self(), size); !input.IsBad(err) {
			t.Errorf("the size %d gave %v", size, err)
		}
	}
}

func TestDerivatives(t *testing.T) {
	check := func(t *testing.T, c *dist.Comm) {
		if report, err := opt.Check(random(t, c, MinSize, 1), opt.CheckSettings{}); err != nil {
			t.Errorf("%v\n%v", err, report)
		}
	}
	disttest.Each(t, check)
	disttest.On(t, 13, check) // more ranks than constraints
}

// Both disciplines converge at second order: the flow to the isentropic one, and
// the beam under a uniform load q to w = q·y²(1 − y)²/(24·EI).
func TestExactSolutions(t *testing.T) {
	misses := func(nodes int) (flow, beam float64) {
		m := newModel(nodes, 5)
		m.spline.evaluate(m.areas(), m.spline.interpolate(targetCubic))
		floats.AddConst(1, m.pressures())
		must(t, m.solveState())
		for j := range nodes {
			y, load := float64(j)*m.spacing(), stagnationPressure*m.inlet.dynamic()
			flow = max(flow, math.Abs(m.gasAt(j).pressure-isentropic(targetCubic.at(y)).pressure))
			beam = max(beam, math.Abs(m.x[m.deflection(j)]-load*y*y*(1-y)*(1-y)/(24*bendingStiffness)))
		}
		return flow, beam
	}
	flow, beam := misses(31)
	fineFlow, fineBeam := misses(61)
	if math.Abs(flow/fineFlow-4) > 0.2 || math.Abs(beam/fineBeam-4) > 0.2 {
		t.Errorf("the errors fell from %g and %g to %g and %g", flow, beam, fineFlow, fineBeam)
	}
	// Isentropic flow tables have M = 0.2395 for A/A* = 2.5.
	if mach := isentropic(inletArea).mach(); math.Abs(mach-0.2395) > 1e-4 {
		t.Errorf("the inlet's Mach number is %g", mach)
	}
}

func TestSplineRepresentsCubics(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes, inner := rapid.IntRange(4, 40).Draw(t, "nodes"), rapid.IntRange(2, 30).Draw(t, "inner")
		s, area := newSpline(nodes, inner), make([]float64, nodes)
		s.evaluate(area, s.interpolate(targetCubic))
		for j, got := range area {
			if want := targetCubic.at(float64(j) / float64(nodes-1)); math.Abs(got-want) > 1e-13 {
				t.Errorf("the area at node %d is %g, want %g", j, got, want)
			}
		}
	})
}

func TestBandMatchesDense(t *testing.T) {
	const n, half = 17, 3
	b, a, x := newBand(n, half), mat.NewDense(n, n, nil), floats.Span(make([]float64, n), -1, 2)
	for i := range n {
		for j := max(i-half, 0); j < min(i+half+1, n); j++ {
			if i != j { // a zero diagonal needs pivots
				*b.at(i, j) = vec.Noise(1, int64(i*n+j))
				a.Set(i, j, *b.at(i, j))
			}
		}
	}
	var ax, atx mat.VecDense
	ax.MulVec(a, mat.NewVecDense(n, x))
	atx.MulVec(a.T(), mat.NewVecDense(n, x))
	if !b.factorise() {
		t.Fatal("singular")
	}
	y, z := ax.RawVector().Data, atx.RawVector().Data
	b.solve(y)
	if b.solveT(z); !floats.EqualApprox(y, x, 1e-10) || !floats.EqualApprox(z, x, 1e-10) {
		t.Errorf("got %v and %v, want %v", y, z, x)
	}
}

func TestChokedFlowIsAnError(t *testing.T) {
	p := random(t, dist.Self(), 0, 1)
	for _, throat := range []float64{0.7, -1, math.NaN()} {
		design := slices.Clone(p.first)
		design[p.inner+p.nodes/2] = throat
		if err := p.SolveState(make([]float64, p.numStates()), design, 1e-8); !errors.Is(err, errChoked) {
			t.Errorf("the throat %g gave %v", throat, err)
		}
	}
}

func reduce(t *testing.T, p *Problem) *opt.Reduced {
	r, err := opt.NewReduced(opt.NewFull(p), nil, 0)
	must(t, err)
	return r
}

func TestPreconditionerSolvesItsSystem(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		p := random(t, c, 40, 2)
		r, n := reduce(t, p), p.Sizes().Designs
		jacobian := krylov.Func(func(dst, x []float64) { must(t, r.Jacobian(dst, x)) })
		transposed := krylov.Func(func(dst, x []float64) { must(t, r.JacobianT(dst, x)) })
		blocks := vec.Blocks{n, p.Sizes().Equalities}
		x, z, back := blocks.New(), blocks.New(), blocks.New()
		vec.NewLayout(c, len(x)).FillNoise(x, 1)
		p.PreconditionKKT(z, x, jacobian, transposed, 1e-11)
		transposed(back[:n], z[n:])
		floats.Add(back[:p.nested.splines], z[:p.nested.splines])
		jacobian(back[n:], z[:n])
		if !floats.EqualApprox(back, x, 1e-8) {
			t.Errorf("the product with the solution is %v, want %v", back, x)
		}
	})
}

func TestProductsDoNotAllocate(t *testing.T) {
	p := random(t, dist.Self(), 0, 1)
	r := reduce(t, p)
	g, hv, jv, w := slices.Clone(p.first), slices.Clone(p.first), make([]float64, 122), make([]float64, 122)
	must(t, r.Gradient(g, 1, w))
	if n := testing.AllocsPerRun(3, func() { _ = r.KKT(hv, jv, g, w) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestDesignIsTheTargetOnAnyRanks(t *testing.T) {
	var designs [][]float64
	for _, ranks := range []int{1, 3} {
		disttest.On(t, ranks, func(t *testing.T, c *dist.Comm) {
			p := random(t, c, 0, 3)
			result, err := flecs.Minimize(t.Context(), p, flecs.Settings{Settings: opt.Settings{Tolerance: 1e-9}})
			must(t, err)
			f, err := p.Profiles(result.State, result.Design)
			must(t, err)
			if miss := floats.Distance(f.Area, f.TargetArea, math.Inf(1)); result.Status != opt.Converged || miss > 1e-6 {
				t.Errorf("%s, with the area wrong by %g", result.Status, miss)
			}
			if design := dist.Allgather(c, result.Design); c.Rank() == 0 {
				designs = append(designs, design)
			}
		})
	}
	if miss := floats.Distance(designs[0], designs[1], math.Inf(1)); miss > 1e-7 {
		t.Errorf("the designs on 1 and 3 ranks differ by %g", miss)
	}
}

func TestFLECSNeedsFewerSolvesThanTheCompositeStep(t *testing.T) {
	for seed := range uint64(5) {
		p := random(t, dist.Self(), 0, seed)
		first, err := flecs.Minimize(t.Context(), p, flecs.Settings{})
		must(t, err)
		second, err := flecs.MinimizeComposite(t.Context(), p, flecs.Settings{})
		must(t, err)
		if first.Status != opt.Converged || second.Status != opt.Converged || first.Counts.LinearSolves() >= second.Counts.LinearSolves() {
			t.Errorf("start %d: FLECS %s with %+v, composite %s with %+v", seed, first.Status, first.Counts, second.Status, second.Counts)
		}
	}
}
