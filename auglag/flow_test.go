package auglag

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/casefile"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/testenv"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
	"github.com/lnks-solver/lnks/vec"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// limitedDuct returns the example with its bounds multiplied by a factor.
func limitedDuct(c *dist.Comm, factor float64) *stokes.Problem {
	file := must(casefile.Read(c, filepath.Join(testenv.Root(), "examples", "cases", "duct-limited.toml")))
	m := must(mesh.ReadGmsh(c, file.Mesh)).Partition()
	flow := must(file.Case(m))
	scaled := func(f stokes.Field) stokes.Field {
		return func(x [3]float64) [3]float64 {
			v := f(x)
			vec.Scale(v[:], factor, v[:])
			return v
		}
	}
	for tag, b := range flow.Boundaries {
		if b.Kind == stokes.Control {
			b.Lower, b.Upper = scaled(b.Lower), scaled(b.Upper)
			flow.Boundaries[tag] = b
		}
	}
	return must(stokes.New(m, flow, stokes.Options{}))
}

// The values are those of examples/cases/reference.tsv for the duct without bounds.
func TestInactiveBoundsOnFlowChangeNothing(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		p := limitedDuct(c, 100)
		r := solve(t, p, Settings{})
		objective, norm := p.Evaluate(r.Iterate)
		if r.Status != opt.Converged || math.Abs(objective/12.0765721393-1) > 1e-9 || math.Abs(norm/0.191146753038-1) > 1e-6 {
			t.Errorf("%s with the objective %.12g and the control norm %.12g", r.Status, objective, norm)
		}
	})
}

// The optimality conditions are checked by flow solves alone, with no adjoint.
// The objective is quadratic, so central differences are its exact slopes.
func TestActiveBoundsOnFlow(t *testing.T) {
	p := limitedDuct(dist.Self(), 1)
	result := solve(t, p, Settings{})
	if result.Status != opt.Converged || result.Counts.KrylovIterations > 60 {
		t.Fatalf("%s after %d products", result.Status, result.Counts.KrylovIterations)
	}
	r := must(opt.NewReduced(opt.NewFull(p), &result.Iterate, 1e-11))
	lower, upper := r.Full().Limits()
	// slope moves the variables of one kind: −1 at the lower bound, 1 at the upper, 0 between.
	slope := func(kind int, seed uint64) (sum float64) {
		for _, sign := range []float64{1, -1} {
			x := slices.Clone(result.Design)
			for i, v := range x {
				switch noise := sign * 0.01 * upper[i] * vec.Noise(seed, int64(i)); {
				case v < lower[i] || v > upper[i]:
					t.Fatalf("control %d is %g, outside its bounds", i, v)
				case kind == 0 && lower[i] < v && v < upper[i]:
					x[i] += noise
				case kind == -1 && v == lower[i], kind == 1 && v == upper[i]:
					x[i] -= float64(kind) * sign * math.Abs(noise) // inwards
				}
			}
			if err := r.MoveTo(x); err != nil {
				t.Fatal(err)
			}
			sum += sign * r.Objective() / 2
		}
		return sum
	}
	for seed := range uint64(3) {
		if free, low, high := slope(0, seed), slope(-1, seed), slope(1, seed); math.Abs(free) > 1e-7 || low < 1e-4 || high < 1e-4 {
			t.Errorf("the slopes are %g in the free controls, and %g and %g away from the bounds", free, low, high)
		}
	}
	// Those sums could hide one control that is held wrongly, which the adjoint shows.
	g := make([]float64, len(lower))
	if r.Revert(); r.Gradient(g, 1, nil) != nil {
		t.Fatal("no gradient")
	}
	for i, v := range result.Design {
		if v == lower[i] && g[i] < -1e-7 || v == upper[i] && g[i] > 1e-7 {
			t.Errorf("control %d is held at %g against the slope %g", i, v, g[i])
		}
	}
}
