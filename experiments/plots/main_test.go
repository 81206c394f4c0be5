package main

import (
	"slices"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/testenv"
)

func TestTheManualHoldsThePlottedRows(t *testing.T) {
	for _, p := range tablePlots {
		if _, err := p.plot(testenv.Root()); err != nil {
			t.Error(err)
		}
	}
}

func TestRowsAreReadFromTheRightTable(t *testing.T) {
	const page = "## A\n| n | 1 |\n|---|--:|\n| y | 7 |\n\n## B\nText.\n\n| n | 16 | 4,096 |\n|---|--:|--:|\n| y | 1,102 (27) | 0.5 |\n| z | 1 | – |\n\n| n | 1 |\n| w | 2 |\n"
	data, err := tableUnder(page, "B")
	if err != nil {
		t.Fatal(err)
	}
	s, err := data.series("y")
	if err != nil || !slices.Equal(s.X, []float64{16, 4096}) || !slices.Equal(s.Y, []float64{1102, 0.5}) {
		t.Errorf("got %+v (%v)", s, err)
	}
	for _, row := range []string{"z", "w"} {
		if _, err := data.series(row); err == nil {
			t.Errorf("the row %s was accepted", row)
		}
	}
	if _, err := tableUnder(page, "C"); err == nil {
		t.Error("an absent heading was accepted")
	}
}
