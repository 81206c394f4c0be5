package casefile

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
)

const termsFixture = "testdata/version1-terms.toml"

func TestVersion1WithTerms(t *testing.T) {
	const want = "0.1 [0.1 0.01] 0.5 normal -0.25 [2 2 2]\n" +
		"power 1 [10] [] [0 0 0] []\nforce -2 [] [1 0] [1 0 3] []\nshares 0 [] [2 7] [0 0 0] [1 3]\ntracking 4 [] [] [0 0 0] []\n"
	disttest.Each(t, func(t *testing.T, comm *dist.Comm) {
		f, err := Read(comm, termsFixture)
		if err != nil {
			t.Fatal(err)
		}
		c, err := f.Case(corner(comm))
		if err != nil {
			t.Fatal(err)
		}
		jet := c.Boundaries[2]
		got := fmt.Sprintln(c.Rho, f.Prices, c.Smoothness, jet.Direction, *jet.NetFlux, jet.Upper([3]float64{}))
		for _, term := range c.Terms {
			got += fmt.Sprintln(term.Kind, term.Weight, term.Volumes, term.Boundaries, term.Direction, term.Shares)
		}
		measured := fmt.Sprint(dist.Allgather(comm, c.Terms[3].Measurements))
		if got != want || measured != "[{[0.1 0.2 0.25] [NaN 3 NaN] 1}]" || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], `["quality"] are not used`) {
			t.Error(got, measured, f.Warnings)
		}
	})
}

func TestFaultsInTermsAreLocated(t *testing.T) {
	data, err := os.ReadFile(termsFixture)
	if err != nil {
		t.Fatal(err)
	}
	for _, fault := range [][3]string{
		{`kind = "force"`, `kind = "drag"`, ":13: unknown value"},
		{`direction = [1, 0, 3]`, ``, ":12: [objective.term] needs the key direction"},
		{`"heater"`, `"cooler"`, `no volume "cooler"`},
		{`["inlet", "default"]`, `["inlet", 1]`, "twice"},
		{`shares = [1, 3]`, `shares = [1]`, "1 shares for 2 boundaries"},
		{`shares = [1, 3]`, `volumes = "heater"`, "takes no volumes"},
		{`upper = 2`, `upper = [2, 2, 2]`, "bounds u·n"},
		{`type = "outflow"`, `type = "outflow", net_flux = 0`, "takes no net_flux"},
		{`smoothness = 0.5`, `kind = "power"`, "belongs in one of them"},
		{`smoothness = 0.5`, `noise = 1`, "no list"},
		{`0.01]`, `0]`, "rho = 0: it must be positive"},
		{`weight = 4`, `target = [0, 0, 0]`, "takes no target"},
		{`[boundary]`, "[topology]\nfluid_fraction = 30\n[boundary]", "at most 1"},
	} {
		if _, _, err := bind(strings.Replace(string(data), fault[0], fault[1], 1), corner(dist.Self())); !input.IsBad(err) || !strings.Contains(err.Error(), fault[2]) {
			t.Errorf("%s gave %v, want %q", fault[1], err, fault[2])
		}
	}
}
