// Lnks-scaling runs scaling studies of lnks-stokes and reports on them.
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/scaling"
)

const examples = `
Examples:
  lnks-scaling run cylinder --out results --series default --fraction 0.1
  lnks-scaling run paper --out results --launcher sbatch
  lnks-scaling report results --latency 1.5us --bandwidth 12
  lnks-scaling show cylinder > mine.toml

Run the same command again to go on after an interruption.
Exit status: 0 done; 1 a run failed; 2 bad input; 3 interrupted.`

type flags struct {
	Run    runFlags `cmd:"" help:"Make the runs of a study that the folder lacks, and write the report."`
	Report struct {
		Dir string `arg:"" help:"The --out of earlier runs."`
		networkFlags
	} `cmd:"" help:"Write the tables and plots of a folder: HTML, Markdown and CSV."`
	Show struct {
		Study string `arg:"" help:"A built-in study."`
	} `cmd:"" help:"Print a built-in study, as a start for your own."`
	Network struct {
		Out string `required:"" placeholder:"DIR" help:"The folder of the study."`
	} `cmd:"" help:"Measure latency and bandwidth for the model. Start it as you would start the solver, on 2 ranks."`

	JSON bool `name:"json" help:"Print exactly one JSON object on standard output."`
}

type networkFlags struct {
	Latency   time.Duration `group:"Model" placeholder:"D" help:"Latency of a message, such as 1.5us (default: as measured by 'network', or else 2us)."`
	Bandwidth float64       `group:"Model" placeholder:"GB/S" help:"Bandwidth for each rank (default: as measured, or else 5)."`
}

type runFlags struct {
	Study    string   `arg:"" help:"A study file, or one of: ${studies}."`
	Out      string   `required:"" placeholder:"DIR" help:"The folder for the results. Several studies may share one."`
	Series   []string `placeholder:"NAME" help:"Run only these series for now."`
	MaxRanks uint     `placeholder:"N" help:"Leave the runs on more ranks for later."`
	Retry    bool     `help:"Repeat the runs that failed or passed their budget."`

	Launcher      string `group:"Launching" enum:"local,mpirun,srun,sbatch" default:"local" help:"One of: ${enum} (default: ${default}, in-process ranks)."`
	LaunchCommand string `group:"Launching" placeholder:"WORDS" help:"The launcher's program and flags, such as 'mpirun --oversubscribe'."`
	Solver        string `group:"Launching" placeholder:"FILE" help:"The lnks-stokes to run (default: beside this program, or on the PATH)."`

	Ranks         []int   `group:"Changes to the study" placeholder:"N" help:"Rank counts."`
	States        []int64 `group:"Changes to the study" placeholder:"N" help:"Sizes: one for each rank count, or one for all."`
	Fraction      float64 `group:"Changes to the study" placeholder:"F" help:"Scale all sizes by this."`
	SlowFraction  float64 `group:"Changes to the study" placeholder:"F" help:"Scale the sizes of the slow series by this too."`
	Reynolds      float64 `group:"Changes to the study" placeholder:"RE" help:"Solve Navier-Stokes at this Reynolds number."`
	MaxIterations int     `group:"Changes to the study" placeholder:"N" help:"Budget of each run, in iterations."`
	TimeLimit     string  `group:"Changes to the study" placeholder:"D" help:"Budget of each run, in time (90s, 2h)."`
	networkFlags
}

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	var f flags
	app := cli.App{
		Name: "lnks-scaling", Description: "Run scaling studies of lnks-stokes, and report on them.", Epilogue: examples,
		Flags: &f, Vars: map[string]string{"studies": strings.Join(scaling.BuiltIn(), ", ")},
	}
	return cli.MainSerial(app, args, func(ctx context.Context, command string) (cli.Result, error) {
		switch strings.Fields(command)[0] {
		case "run":
			return f.Run.run(ctx)
		case "report":
			files, err := scaling.WriteReport(f.Report.Dir, f.Report.network())
			return summary{Files: files}, err
		case "show":
			text, err := scaling.Source(f.Show.Study)
			return source{string(text)}, err
		}
		return measureNetwork(f.Network.Out), nil
	})
}

func (f networkFlags) network() scaling.Network {
	return scaling.Network{Latency: f.Latency.Seconds(), Bandwidth: f.Bandwidth * 1e9}
}

func (f runFlags) run(ctx context.Context) (cli.Result, error) {
	if f.Latency < 0 || !(f.Bandwidth >= 0) {
		return nil, input.Errorf("--latency and --bandwidth must be positive")
	}
	studies, err := scaling.Load(f.Study)
	if err != nil {
		return nil, err
	}
	for i := range studies {
		f.change(&studies[i])
	}
	runner := scaling.Runner{
		Dir: f.Out, Solver: f.Solver, Launcher: scaling.Launcher(f.Launcher), Command: strings.Fields(f.LaunchCommand),
		Series: f.Series, MaxRanks: int(f.MaxRanks), Retry: f.Retry, Log: os.Stderr,
	}
	tally, err := runner.Run(ctx, studies...)
	if err != nil {
		return nil, err
	}
	files, err := scaling.WriteReport(f.Out, f.network())
	return summary{&tally, files}, err
}

func (f runFlags) change(s *scaling.Study) {
	if f.Ranks != nil {
		s.Ranks = f.Ranks
	}
	if f.States != nil {
		s.States = f.States
	}
	s.Fraction, s.SlowFraction = cmp.Or(f.Fraction, s.Fraction), cmp.Or(f.SlowFraction, s.SlowFraction)
	if f.Reynolds != 0 { // another problem, which the paper's figures are not for
		s.Name, s.Reynolds, s.Paper = fmt.Sprintf("%s-re%g", s.Name, f.Reynolds), f.Reynolds, scaling.Publication{}
	}
	for i := range s.Series {
		budget := &s.Series[i].Budget
		budget.MaxIterations, budget.TimeLimit = cmp.Or(f.MaxIterations, budget.MaxIterations), cmp.Or(f.TimeLimit, budget.TimeLimit)
	}
}

// measureNetwork has a result on rank 0 only.
func measureNetwork(dir string) (result cli.Result) {
	status := dist.Run(dist.Config{Ranks: 2}, func(c *dist.Comm) error {
		network, err := scaling.MeasureNetwork(c)
		if err != nil || c.Rank() != 0 {
			return err
		}
		result = measured{network}
		return network.Save(dir)
	})
	if status != 0 {
		os.Exit(status) // the error has been printed
	}
	return result
}

type summary struct {
	*scaling.Tally
	Files []string `json:"files"`
}

func (s summary) Summarise(w io.Writer) {
	if t := s.Tally; t != nil {
		fmt.Fprintf(w, "%d converged, %d over budget, %d failed, %d to do\n", t.Converged, t.OverBudget, t.Failed, t.ToDo)
	}
	fmt.Fprintf(w, "wrote %s, %s and %d CSV files\n", s.Files[0], s.Files[1], len(s.Files)-2)
}

func (s summary) ExitStatus() int {
	switch {
	case s.Tally != nil && s.ToDo > 0:
		return cli.ExitStopped
	case s.Tally != nil && s.Failed > 0:
		return cli.ExitFailed
	}
	return 0
}

type source struct {
	Text string `json:"study"`
}

func (s source) Summarise(w io.Writer) { fmt.Fprint(w, s.Text) }
func (source) ExitStatus() int         { return 0 }

type measured struct{ scaling.Network }

func (m measured) Summarise(w io.Writer) { fmt.Fprintln(w, "measured", m.Network) }
func (measured) ExitStatus() int         { return 0 }
