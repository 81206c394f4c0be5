package flowcmd

import (
	"context"
	"math"

	"github.com/lnks-solver/lnks/internal/app/cli"
	"github.com/lnks-solver/lnks/internal/optcore/tradeoff"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// schedule returns that of a case with a list of prices or a noise, and otherwise nil.
func (s source) schedule(p *stokes.Problem) tradeoff.Schedule {
	const firstGuess = 0.1 // of the typical ρ
	switch file := s.file; {
	case file == nil || file.Noise == 0 && file.Prices == nil:
		return nil
	case file.Noise == 0:
		return tradeoff.List(file.Prices)
	case file.Prices != nil:
		return tradeoff.Discrepancy(file.Prices[0], file.Noise)
	default:
		return tradeoff.Discrepancy(firstGuess*p.TypicalRho(), file.Noise)
	}
}

// optimise runs the method once, or for each of the case's prices.
func (f *flags) optimise(ctx context.Context, job *cli.Job, s source, a *attempt) (opt.Result, error) {
	p, r := a.problem, a.result
	schedule := s.schedule(p)
	if schedule == nil || r.Method == forwardMethod {
		return f.run(ctx, r.Method, p, a.settings)
	}
	solution, points, err := tradeoff.Follow(tradeoff.Problem{
		Minimize: func(rho float64, settings opt.Settings) (opt.Result, error) {
			job.Logf("rho = %.4g", rho)
			r.Rho = new(cli.Number(rho))
			p.SetRho(rho)
			return f.run(ctx, r.Method, p, settings)
		},
		Measure: func(it opt.Iterate) tradeoff.Point { return measure(p, it) },
	}, schedule, a.settings)
	r.recordTradeoff(points)
	if solution.Status == opt.Converged && s.file.Noise > 0 {
		r.note(job, tradeoff.Verdict(points[len(points)-1], s.file.Noise))
	}
	return solution, err
}

// measure pools the misfits of all terms with measurements. Collective.
func measure(p *stokes.Problem, it opt.Iterate) (point tradeoff.Point) {
	point.Objective, point.ControlNorm = p.Evaluate(it)
	var squares float64
	for _, term := range p.Terms(it) {
		point.Cost += term.Weight * term.Value
		squares += float64(term.Measured) * term.Misfit * term.Misfit
		point.Measured += float64(term.Measured)
	}
	point.Misfit = math.Sqrt(squares / max(point.Measured, 1))
	return point
}
