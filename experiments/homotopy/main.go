// Command homotopy reproduces Figures 3, 4, 6 and 7 of Meng, Dener and Hicken, A
// matrix-free algorithm for PDE-governed optimization with inequality constraints.
// It prints tables and draws plots, from the top of the checkout:
//
//	go run ./experiments/homotopy qp                    # Figures 3 and 4
//	go run ./experiments/homotopy ranks                 # Figure 6
//	go run ./experiments/homotopy sheet [SIZE ...]      # Figure 7
package main

import (
	"fmt"
	"io"
	"os"

	"github.com/alecthomas/kong"

	"github.com/lnks-solver/lnks/experiments/internal/images"
	"github.com/lnks-solver/lnks/internal/formats/report"
)

type flags struct {
	Experiment string `arg:"" enum:"qp,ranks,sheet" help:"One of ${enum}."`
	Sizes      []int  `arg:"" optional:"" help:"Numbers of variables; by default the paper's."`
	Out        string `help:"The folder for the plots." default:"${images}" type:"existingdir"`
}

// output takes an experiment's table and plots.
type output struct {
	table  io.Writer
	folder string
}

func (o output) draw(name string, p report.Plot) error {
	return images.Write(o.folder, "homotopy-"+name, p)
}

var experiments = map[string]struct {
	run   func(o output, sizes []int) error
	sizes []int
}{
	"qp":    {quadratic, []int{100, 200, 300, 400, 500}},
	"ranks": {ranks, []int{512}},
	"sheet": {structural, []int{128, 512, 2048}},
}

func main() {
	var f flags
	kong.Parse(&f, kong.Vars{"images": images.Folder})
	e := experiments[f.Experiment]
	if f.Sizes != nil {
		e.sizes = f.Sizes
	}
	if err := e.run(output{os.Stdout, f.Out}, e.sizes); err != nil {
		fmt.Fprintln(os.Stderr, "homotopy:", err)
		os.Exit(1)
	}
}
