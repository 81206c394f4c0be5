package formula

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

const inflow = "16*y*z*(0.41-y)*(0.41-z)/0.41^4"

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"1/2": 0.5, "-x^2": -4, "-2^2": -4, "2^3^2": 512, "2**3": 8, "2^-1": 0.5, "(-x)^3": -8,
		"1-y^2-z^2": -33, "-z*x/4": -2.5, "8/x/2": 2, "x-y-z": -6, "x*-y": -6, "2^-x^2": 1. / 16,
		"1e-3*X": 0.002, "1E3": 1000, ".5+1.": 1.5, "010": 10, "+x": 2,
		"4000000000*4000000000": 1.6e19,
		"SIN(Pi/2)+cos(0)":      2, "log(e)+ln(1)+log10(100)": 3, "sqrt(abs(-x*8))": 4,
		"min(x, y)+max(x, y)": 5, "atan2(1, 1)*4": math.Pi, "hypot(y, 4)": 5, "sign(-y)+mod(z, y)": 1,
		"x < y ? 1 : sqrt(-1)": 1, "(1 < x < 3) + (x > y or z >= 5)": 2, "(x < y and y > z)": 0,
		"peak*x": 14, "2 × π − x": 2*math.Pi - 2,
	} {
		f, err := Parse(text, map[string]float64{"peak": 7})
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := f.At([3]float64{2, 3, 5}); !(math.Abs(got-want) <= 1e-15*math.Abs(want)) {
			t.Errorf("%s = %g, want %g", text, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "1-": "ends too early", "(x": "ends too early", "2x": "needs a *", "2 x": "needs a *",
		"2(x+1)": "needs a *", "0,5": "take a point", "x//2": "follows a /", "x/*2*/": "follows a /",
		"sqr(x)": `did you mean "sqrt"`, "yy": `did you mean "y"`, "sin(x, y)": "one argument", "max(x)": "two arguments",
		"'a'": "only numbers", "[1]": "only numbers", "x.y": "only numbers", "1..9": "no operator ..", "!x": "no operator !",
		"let a = 1; a": "only numbers", "len(x)": "unknown function",
		strings.Repeat("x+", MaxLength/2) + "x":                                 "the limit is 4096",
		strings.Repeat("(", MaxDepth+1) + "x" + strings.Repeat(")", MaxDepth+1): "nested more than 100",
		strings.Repeat("0<(", 60) + "x" + strings.Repeat(")<1", 60):             "operations",
	} {
		if _, err := Parse(text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestLongestFormula(t *testing.T) {
	f, err := Parse(strings.Repeat("x+", MaxLength/2-1)+"x", nil)
	if err != nil || f.At([3]float64{1}) != MaxLength/2 {
		t.Fatal("the longest sum fails:", err)
	}
}

func TestConditionsKeepNaN(t *testing.T) {
	for _, text := range []string{"sqrt(x) > 1 ? 1 : 0", "sign(log(x))", "max(0, sqrt(x))"} {
		if f, err := Parse(text, nil); err != nil || !math.IsNaN(f.At([3]float64{-1})) {
			t.Errorf("%s hides a NaN, or fails: %v", text, err)
		}
	}
}

func TestPolynomialsAgreeWithHorner(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		coefficients := rapid.SliceOfN(rapid.IntRange(-9, 9), 1, 6).Draw(t, "coefficients")
		y := float64(rapid.IntRange(-8, 8).Draw(t, "y")) / 4 // exact in binary
		text, want := "", 0.0
		for i, a := range coefficients {
			text += fmt.Sprintf("%+d*y^%d", a, len(coefficients)-1-i)
			want = want*y + float64(a)
		}
		if f, err := Parse(text, nil); err != nil || f.At([3]float64{0, y, 0}) != want {
			t.Fatalf("%s at %g is not %g (%v)", text, y, want, err)
		}
	})
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	f, _ := Parse(inflow, nil)
	if n := testing.AllocsPerRun(10, func() { f.At([3]float64{1, 2, 3}) }); n != 0 {
		t.Error(n, "allocations")
	}
}

func BenchmarkInflow(b *testing.B) {
	f, _ := Parse(inflow, nil)
	for b.Loop() {
		f.At([3]float64{1, 0.2, 0.3})
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{inflow, "x<y?-sin(x)^2:max(1e3,.5)", "0<x<1 and y>2", "if x {1} else {2}"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		formula, err := Parse(text, nil)
		if err != nil {
			return
		}
		got := formula.At([3]float64{1, 2, 3})
		if value, ok := formula.Constant(); ok && got != value && !math.IsNaN(value) {
			t.Errorf("a constant is %g here and %g there", value, got)
		}
	})
}
