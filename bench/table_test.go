package main

import (
	"strings"
	"testing"
)

func TestRatiosAreShownOnlyForTheSameAnswer(t *testing.T) {
	ours := measurement{States: 10, Objective: 2, ControlNorm: 3, Seconds: 2, PeakBytes: 100}
	for peer, want := range map[measurement]string{
		{States: 10, Objective: 2.00001, ControlNorm: 3, Seconds: 30, PeakBytes: 400}: "15.0 times its speed, in 0.25 of its memory",
		{States: 10, Objective: 2.01, ControlNorm: 3, Seconds: 30}:                    "DIFFER",
		{States: 10, Objective: 2, ControlNorm: 3.01, Seconds: 30}:                    "DIFFER",
		{States: 11, Objective: 2, ControlNorm: 3, Seconds: 30}:                       "DIFFER",
	} {
		for _, r := range []row{{Ours: ours, Hypre: peer}, {Ours: ours, PMG: peer}} {
			rows := table{r}
			var text strings.Builder
			rows.Summarise(&text)
			if !strings.Contains(text.String(), want) || (rows.ExitStatus() != 0) != (want == "DIFFER") {
				t.Errorf("status %d and\n%swant %q", rows.ExitStatus(), &text, want)
			}
		}
	}
}
