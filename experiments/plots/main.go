// Command plots draws the plots of the manual, from the top of the checkout:
//
//	go run ./experiments/plots RUNS
//
// Most come from the manual's own tables. The convergence comes from
// RUNS/METHOD/history.csv, which make figures has lnks-stokes write.
package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/lnks-solver/lnks/experiments/internal/images"
	"github.com/lnks-solver/lnks/internal/formats/report"
)

// curve is a row of a table, with its name in the legend.
type curve struct{ row, name string }

// tablePlot draws some rows of the table under a heading.
type tablePlot struct {
	image, page, heading string
	axes                 report.Plot
	curves               []curve
}

var tablePlots = []tablePlot{
	{
		"iterations-by-size", "docs/measurements/performance.md", "Against the paper's variants",
		report.Plot{Title: "The cylinder, on 2 ranks", XLabel: "states", YLabel: "iterations", LogX: true},
		[]curve{{"lnks, iterations", "lnks (default)"}, {"lnks-ii, iterations", "lnks-ii"}, {"lnks-iii, iterations", "lnks-iii"}},
	},
	{
		"iterations-by-ranks", "docs/measurements/scaling.md", "Flow around a cylinder",
		report.Plot{Title: "The cylinder, growing with the ranks", XLabel: "ranks", YLabel: "iterations", LogX: true},
		[]curve{
			{"default", "default, 50,000 to 940,000 states"}, {"lnks-ii", "lnks-ii, at 1/16 of that size"},
			{"lnks-iii", "lnks-iii, at 1/16"}, {"lnks-i", "lnks-i (exact flow solves), at 1/16"},
		},
	},
	{
		"modelled-time", "docs/measurements/scaling.md", "Modelled milliseconds",
		report.Plot{Title: "The default method on the cylinder, modelled", XLabel: "ranks (4,096 is extrapolated)", YLabel: "milliseconds", LogX: true},
		[]curve{{"total", "total"}, {"latency", "latency of messages"}, {"compute", "computation"}, {"collectives", "reductions and all-to-alls"}},
	},
	{
		"nozzle", "docs/measurements/navier-stokes.md", "The FDA's nozzle",
		report.Plot{Title: "The speed on the nozzle's axis", XLabel: "z, mm", YLabel: "m/s"},
		[]curve{{"computed", "computed"}, {"measured", "measured (Hariharan et al., 2011)"}},
	},
}

func (t tablePlot) plot(root string) (report.Plot, error) {
	p := t.axes
	p.FromZero = true
	page, err := os.ReadFile(filepath.Join(root, t.page))
	if err != nil {
		return p, err
	}
	data, err := tableUnder(string(page), t.heading)
	if err != nil {
		return p, fmt.Errorf("%s: %w", t.page, err)
	}
	for _, c := range t.curves {
		s, err := data.series(c.row)
		if err != nil {
			return p, fmt.Errorf("%s, under %q: %w", t.page, t.heading, err)
		}
		s.Name = c.name
		s.Unjoined = c.row == "measured"
		p.Series = append(p.Series, s)
		if p.LogX {
			p.XTicks = s.X
		}
	}
	return p, nil
}

// residuals returns the relative residual at each Krylov iteration of a history.csv.
func residuals(history []byte) (s report.Series, err error) {
	rows, err := csv.NewReader(bytes.NewReader(history)).ReadAll()
	if err != nil {
		return s, err
	}
	for _, row := range rows {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		if cell("inner") != "1" {
			continue
		}
		point, err := numbers([]string{cell("krylov_iterations"), cell("residual")})
		if err != nil {
			return s, err
		}
		s.X, s.Y = append(s.X, point[0]), append(s.Y, point[1])
	}
	return s, nil
}

func convergence(runs string) (report.Plot, error) {
	p := report.Plot{Title: "The cylinder, with 100,000 states", XLabel: "iterations", YLabel: "relative residual", LogY: true}
	for _, method := range []curve{{"lnks", "lnks (default)"}, {"lnks-ii", "lnks-ii"}, {"lnks-iii", "lnks-iii"}} {
		history, err := os.ReadFile(filepath.Join(runs, method.row, "history.csv"))
		if err != nil {
			return p, err
		}
		s, err := residuals(history)
		if err != nil {
			return p, err
		}
		s.Name = method.name
		p.Series = append(p.Series, s)
	}
	return p, nil
}

func draw(runs string) error {
	for _, t := range tablePlots {
		p, err := t.plot(".")
		if err == nil {
			err = images.Write(images.Folder, t.image, p)
		}
		if err != nil {
			return err
		}
	}
	p, err := convergence(runs)
	if err != nil {
		return err
	}
	return images.Write(images.Folder, "convergence", p)
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: plots RUNS, or make figures")
	}
	if err := draw(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
