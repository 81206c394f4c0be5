package plate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/models/internal/sizing"
	"github.com/lnks-solver/lnks/opt"
)

// uniform returns the centre deflection and the stresses of a plate of one thickness.
func uniform(t *testing.T, c *dist.Comm, n int, thickness float64) (centre float64, stress []float64) {
	t.Helper()
	p, err := New(c, n*n)
	if err != nil {
		t.Fatal(err)
	}
	state, design := make([]float64, p.Sizes().States), slices.Repeat([]float64{thickness}, p.Sizes().Designs)
	if err := p.SolveState(state, design, 0); err != nil {
		t.Fatal(err)
	}
	if _, stress, err = p.Fields(state, design); err != nil {
		t.Fatal(err)
	}
	return slices.Max(dist.Allgather(c, state)), stress
}

// The classical values for a clamped square are a centre deflection of
// 0.00126532·qL⁴/D and, for ν = 0.3, a centre moment of 0.022905·qL².
func TestClassicalPlate(t *testing.T) {
	const deflection, moment = 0.00126532 * load, 0.022905
	var misses []float64
	for _, n := range []int{10, 20, 40} {
		centre, _ := uniform(t, dist.Self(), n, 1)
		misses = append(misses, centre/deflection-1)
	}
	for k := range 2 {
		if order := math.Log2(misses[k] / misses[k+1]); !(math.Abs(order-2) < 0.1) {
			t.Errorf("the errors %.3g of the deflection fall with order %.2f", misses, order)
		}
	}
	if math.Abs(misses[2]) > 3e-3 {
		t.Errorf("the deflection on 40×40 elements is wrong by %.2g", misses[2])
	}
	_, stress := uniform(t, dist.Self(), 40, 1)
	want := moment / (edgeMoment * math.Sqrt(1-sizing.Poisson+sizing.Poisson*sizing.Poisson))
	if got := stress[len(stress)-1]; math.Abs(got/want-1) > 3e-3 {
		t.Errorf("the stress at the centre is %g, want %g", got, want)
	}
	if most := slices.Max(stress); most < 0.93 || most > 1 {
		t.Errorf("the stress beside the edge is %g, and on it should be 1", most)
	}
}

// An element that locked would be too stiff for a thin plate.
func TestThinPlateDoesNotLock(t *testing.T) {
	thick, thickStress := uniform(t, dist.Self(), 8, 1)
	thin, thinStress := uniform(t, dist.Self(), 8, 1e-3)
	if math.Abs(thin/thick/1e9-1) > 1e-9 || math.Abs(thinStress[0]/thickStress[0]/1e6-1) > 1e-6 {
		t.Errorf("the deflection grew by %g and the stress by %g, want 1e9 and 1e6", thin/thick, thinStress[0]/thickStress[0])
	}
}

func TestRanksAgree(t *testing.T) {
	wantCentre, want := uniform(t, dist.Self(), 9, 0.7)
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		centre, stress := uniform(t, c, 9, 0.7)
		if math.Abs(centre-wantCentre) > 1e-10 || c.Rank() == 0 && !floats.EqualApprox(stress, want, 1e-10) {
			t.Errorf("got the deflection %g, want %g; got the stresses %v, want %v", centre, wantCentre, stress, want)
		}
	})
}

func TestDerivatives(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, size := range []int{4, 49} {
			p, err := New(c, size)
			if err == nil {
				_, err = opt.Check(p, opt.CheckSettings{})
			}
			if err != nil {
				t.Error(err)
			}
		}
	})
}

func TestSize(t *testing.T) {
	for _, size := range []int{0, -4, math.MaxInt} {
		if _, err := New(dist.Self(), size); !input.IsBad(err) {
			t.Errorf("the size %d gave %v", size, err)
		}
	}
	if p, err := New(dist.Self(), 500); err != nil || p.Sizes().Designs != 22*22 {
		t.Errorf("the size 500 did not give 22×22 elements: %v", err)
	}
}

func TestThicknessMustBePositive(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		p, _ := New(c, 16)
		state, design := make([]float64, p.Sizes().States), make([]float64, p.Sizes().Designs)
		p.Start(state, design)
		design[0] = float64(c.Rank())
		if p.MoveTo(state, design) == nil || p.SolveState(state, design, 0) == nil {
			t.Error("a thickness of zero on one rank was taken")
		}
	})
}
