package scaling

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/lnks-solver/lnks/internal/input"
)

const smallStudy = `version = 1
problem = "cylinder"
ranks = [4, 16]
states = [80000, 320000]
[[series]]
name = "a"
`

func mustParse(t *testing.T, text string) Study {
	t.Helper()
	s, err := parseStudy([]byte(text), "small.toml")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBadStudiesAreRefused(t *testing.T) {
	for _, tc := range []struct{ old, replacement, want string }{
		{"version = 1", "", "must start with version"},
		{"version = 1", "version = 2\nnovelty = 1", "later release"},
		{"ranks =", "rank =", `small.toml:3: unknown key "rank": did you mean "ranks"`},
		{`"a"`, "\"a\"\nstokes-pc = 'bj'", `did you mean "stokes_pc"`},
		{`"a"`, "\"a\"\npaper.etai = [1]", `did you mean "eta_i"`},
		{"[4, 16]", "[4, 16", "small.toml:4"},
		{"[4, 16]", "[16, 4]", "increasing"},
		{"[4, 16]", "[4, 4]", "increasing"},
		{"[4, 16]", "[4, 8, 16]", "2 sizes for 3 rank counts"},
		{"80000", "0", "positive states"},
		{"problem", "case", "not from states"},
		{"version = 1", "version = 1\nname = '../x'", "it names files"},
		{"version = 1", "version = 1\nfraction = nan", "fraction"},
		{`"a"`, "\"a\"\ntime_limit = '2 hours'", "time_limit"},
		{`"a"`, "\"a\"\n[[series]]\nname = 'a'", "series 2 needs a name of its own"},
	} {
		_, err := parseStudy([]byte(strings.Replace(smallStudy, tc.old, tc.replacement, 1)), "small.toml")
		if !input.IsBad(err) || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%q: got %v, want %q", tc.replacement, err, tc.want)
		}
	}
}

// The paper's efficiencies follow from its other tables, so a slip in copying either shows.
func TestPublishedFiguresAgree(t *testing.T) {
	for _, name := range []string{"poiseuille", "cylinder"} {
		studies, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		paper := studies[0].Series[2].Paper
		for i := range studies[0].Ranks {
			for _, pair := range [][2]float64{
				{paper.EtaA[i], paper.Iterations[0] / paper.Iterations[i]},
				{paper.Eta[i], paper.Seconds[0] / paper.Seconds[i]},
				{paper.EtaI[i], paper.Mflops[i] / paper.Mflops[0]},
				{paper.EtaPrime[i], paper.EtaI[i] * paper.EtaA[i] * paper.EtaF[i]},
			} {
				if math.Abs(pair[0]-pair[1]) > 0.025 {
					t.Errorf("%s, row %d: the paper prints %v, and its other figures give %v", name, i, pair[0], pair[1])
				}
			}
		}
	}
}

func TestPlanOfANavierStokesCase(t *testing.T) {
	s := mustParse(t, "version = 1\ncase = 'c.toml'\nrefine = [0, 1]\nranks = [1, 8]\nreynolds = 20\n[[series]]\nname = 'a'\nforward = 'mg'\nflags = ['--x']")
	plan := s.plan(s.Series[0])
	got := fmt.Sprint(plan.main[1].Args, plan.forward[1].Args)
	if want := "[c.toml --refine=1 --reynolds=20 --x] [c.toml --refine=1 --method=forward --stokes-pc=mg --rtol=1e-08 --reynolds=20]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// A study that is accepted plans the same runs after it has been stored.
func FuzzStudy(f *testing.F) {
	f.Add([]byte(smallStudy))
	for _, name := range builtIn {
		text, _ := Source(name)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := parseStudy(text, "fuzz.toml")
		if err != nil {
			if !input.IsBad(err) {
				t.Fatal(err)
			}
			return
		}
		stored, err := toml.Marshal(s)
		if err != nil {
			t.Fatal(err)
		}
		again := mustParse(t, string(stored))
		for i := range s.Series {
			if !reflect.DeepEqual(s.plan(s.Series[i]), again.plan(again.Series[i])) {
				t.Fatalf("the plan changed:\n%s", stored)
			}
		}
	})
}

func ExampleLoad() {
	studies, err := Load("paper")
	if err != nil {
		panic(err)
	}
	for _, s := range studies {
		fmt.Println(s.Name, s.Ranks)
	}
	// Output:
	// forward-poiseuille [16 32 64 128 256]
	// forward-cylinder [16 32 64 128 256]
	// poiseuille [16 32 64 128 256]
	// cylinder [16 32 64 128 256]
	// fixed-size [16 32 64 128]
}
