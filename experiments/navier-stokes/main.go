// Command navier-stokes measures the control of steady flow past the cylinder.
//
//	go run ./experiments/navier-stokes [--quick] drag|curved|newton|reynolds|methods
//
// drag is benchmark 3D-1Z of Schäfer and Turek (1996) under refinement, and curved the
// same on curved cells; newton and reynolds count the steps of LNKS against the mesh and the Reynolds number;
// methods sets LNKS beside the reduced-space method QN-RSQP.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// trial is one solve.
type trial struct {
	states    int64
	reynolds  float64
	method    string
	tolerance float64
}

// outcome is what rank 0 saw of it.
type outcome struct {
	trial
	opt.Result
	residuals              []float64 // at the outer iterates
	objective, controlNorm float64
	loads                  []stokes.Load
	seconds                float64
}

type experiment struct {
	header string
	trials []trial
	row    func(outcome) string
}

var experiments = map[string]experiment{
	"drag": {
		"states | Newton steps | GMRES iterations | drag | error | lift",
		[]trial{{5e4, 20, "forward", 1e-8}, {2e5, 20, "forward", 1e-8}, {1e6, 20, "forward", 1e-8}, {4e6, 20, "forward", 1e-8}},
		dragRow,
	},
	"curved": {
		"states | Newton steps | GMRES iterations | drag | error | lift",
		[]trial{{5e4, 20, "forward", 1e-8}, {2e5, 20, "forward", 1e-8}, {4.5e5, 20, "forward", 1e-8}},
		dragRow,
	},
	"newton": {
		"states | Re | status | Newton steps | KKT iterations | objective | last residuals",
		[]trial{{5e4, 20, "lnks", 0}, {2e5, 20, "lnks", 0}, {1e6, 20, "lnks", 0}},
		newtonRow,
	},
	"reynolds": {
		"states | Re | status | Newton steps | KKT iterations | objective | last residuals",
		[]trial{{1e5, 5, "lnks", 0}, {1e5, 40, "lnks", 0}, {1e5, 60, "lnks", 0}, {1e5, 100, "lnks", 0}, {1e5, 150, "lnks", 0}},
		newtonRow,
	},
	"methods": {
		"method | tolerance | status | steps | flow solves | seconds | objective | control norm",
		[]trial{{2e4, 20, "lnks", 1e-6}, {2e4, 20, "qn-rsqp", 1e-6}, {2e4, 20, "lnks", 1e-10}},
		func(o outcome) string {
			return fmt.Sprintf("%s | %g | %s | %d | %d | %.1f | %.9f | %.9f", o.method, o.tolerance, o.Status,
				o.Counts.Iterations, o.Counts.LinearSolves(), o.seconds, o.objective, o.controlNorm)
		},
	},
}

func dragRow(o outcome) string {
	const published, meanInflow, diameter, height = 6.18533, 0.2, 0.1, 0.41
	var coefficient [2]float64
	for _, load := range o.loads {
		if strings.HasPrefix(load.Name, "cylinder") {
			for d := range coefficient {
				coefficient[d] += 2 * load.Force[d] / (meanInflow * meanInflow * diameter * height)
			}
		}
	}
	return fmt.Sprintf("%d | %d | %d | %.5f | %.3f%% | %.6f", o.states, o.Counts.Iterations, o.Counts.KrylovIterations,
		coefficient[0], 100*(coefficient[0]/published-1), coefficient[1])
}

func newtonRow(o outcome) string {
	return fmt.Sprintf("%d | %g | %s | %d | %d | %.6f | %.0e", o.states, o.reynolds, o.Status, o.Counts.Iterations,
		o.Counts.KrylovIterations, o.objective, o.residuals[max(len(o.residuals)-4, 0):])
}

func solve(p *stokes.Problem, method string, s opt.Settings) (opt.Result, error) {
	ctx := context.Background()
	if method == "forward" {
		return p.Forward(ctx, s)
	}
	settings, err := lnks.Preset(method)
	if err != nil {
		return opt.Result{}, err
	}
	settings.Settings = s
	return lnks.Minimize(ctx, p, settings)
}

func (t trial) run(curved bool) (kept outcome, err error) {
	err = dist.Local(runtime.GOMAXPROCS(0), func(c *dist.Comm) error {
		m, err := mesh.Duct(c, t.states)
		if err != nil {
			return err
		}
		if curved {
			m = m.Curved()
		}
		o, start := outcome{trial: t}, time.Now()
		p, err := stokes.New(m.Partition(), stokes.Cylinder(t.reynolds), stokes.Options{})
		if err != nil {
			return err
		}
		o.Result, err = solve(p, t.method, opt.Settings{Tolerance: t.tolerance, Monitor: func(progress opt.Progress) {
			if !progress.Inner {
				o.residuals = append(o.residuals, max(progress.Optimality, progress.Feasibility))
			}
		}})
		if err != nil {
			return err
		}
		o.seconds = time.Since(start).Seconds()
		o.states, _ = p.Counts()
		o.objective, o.controlNorm = p.Evaluate(o.Iterate)
		o.loads = p.Loads(o.Iterate)
		if c.Rank() == 0 {
			kept = o
		}
		return nil
	})
	return kept, err
}

func main() {
	quick := flag.Bool("quick", false, "run the first row only")
	flag.Parse()
	e, found := experiments[flag.Arg(0)]
	if !found || flag.NArg() > 1 {
		fmt.Fprintln(os.Stderr, "usage: navier-stokes [--quick] drag|curved|newton|reynolds|methods")
		os.Exit(2)
	}
	if *quick {
		e.trials = e.trials[:1]
	}
	fmt.Printf("| %s |\n|%s\n", e.header, strings.Repeat("---|", strings.Count(e.header, "|")+1))
	for _, t := range e.trials {
		o, err := t.run(flag.Arg(0) == "curved")
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("| %s |\n", e.row(o))
	}
}
