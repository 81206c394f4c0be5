package nlp

import (
	"math"
	"testing"
)

func TestTables(t *testing.T) {
	if len(HockSchittkowski()) != 29 || len(Further()) < 20 {
		t.Errorf("the tables have %d and %d rows", len(HockSchittkowski()), len(Further()))
	}
	if cs := Named("hs71"); cs.Equalities != 1 || cs.Inequalities != 1 || !cs.HasBounds() || cs.Functions().Objective(cs.Start) != 16 {
		t.Errorf("hs71 was read as %+v", cs)
	}
}

func TestFormulas(t *testing.T) {
	for text, want := range map[string][3]float64{
		"-x1^2":      {-4, -4, -2},
		"1/x1":       {0.5, -0.25, 0.25},
		"x1^x1":      {4, 4 * (1 + math.Ln2), 4*(1+math.Ln2)*(1+math.Ln2) + 2},
		"(x1-2)^1":   {0, 1, 0},
		"sin(pi/x1)": {1, 0, -math.Pi * math.Pi / 16},
	} {
		f, err := parseFormula(text, 1)
		if err != nil {
			t.Fatal(err)
		}
		got := f([]number{{Real: 2, E1mag: 1, E2mag: 1}})
		if !(math.Abs(got.Real-want[0])+math.Abs(got.E1mag-want[1])+math.Abs(got.E1E2mag-want[2]) < 1e-13) {
			t.Errorf("%s at 2 is %v, want %v", text, got, want)
		}
	}
	for _, text := range []string{"x2", "x0", "tan(x1)", "x1 % 2", "sin(x1, 2)", "(x1"} {
		if _, err := parseFormula(text, 1); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("header\nname\t1\t0\t-inf\tinf\tx1^2\tlog(x1)\t\t0")
	f.Fuzz(func(_ *testing.T, table string) {
		cases, _ := Parse(table)
		for _, cs := range cases {
			cs.Functions().Objective(cs.Start)
		}
	})
}
