package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/experiments/internal/plain"
	"github.com/lnks-solver/lnks/mad"
	"github.com/lnks-solver/lnks/models/nozzle"
	"github.com/lnks-solver/lnks/opt"
)

const maxIterations = 2000

// paper returns the settings of section 4.1. Its q counts points, one more than the secants.
func paper(q int, alpha, beta float64) mad.Settings {
	return mad.Settings{
		Settings:  opt.Settings{MaxIterations: maxIterations},
		Published: true, Secants: q - 1, Alpha: alpha, Beta: beta, MaxStep: 1,
	}
}

func describe(s mad.Settings) string {
	if !s.Published {
		return "defaults"
	}
	return fmt.Sprintf("published, q = %d, α = %g, β = %g", s.Secants+1, s.Alpha, s.Beta)
}

func newNozzle() (*nozzle.Problem, error) { return nozzle.NewOnGrid(dist.Self(), coefficients, nodes) }

// method runs an optimiser with the common settings that it is given.
type method func(context.Context, opt.Problem, opt.Settings) (opt.Result, error)

func multisecant(s mad.Settings) method {
	return func(ctx context.Context, p opt.Problem, common opt.Settings) (opt.Result, error) {
		s.Settings = common
		return mad.Minimize(ctx, p, s)
	}
}

// solve stops by the paper's test (11), and returns the iterations: "∞" if they
// ran out, or else the status that the method gave up with.
func solve(m method, p opt.Problem, limit int) (outcome string, result opt.Result, err error) {
	const relative, absolute = 1e-4, 1e-6
	settings := opt.Settings{MaxIterations: limit, Tolerance: absolute / 1000} // the paper's test comes first
	result, err = m(context.Background(), p, plain.Until(p, settings, relative, absolute))
	switch {
	case errors.Is(err, plain.ErrMet):
		return strconv.Itoa(result.Counts.Iterations), result, nil
	case result.Counts.Iterations >= limit:
		outcome = "∞"
	default:
		outcome = string(result.Status)
	}
	return outcome, result, err
}

func tables(quick bool) error {
	ours, err := newNozzle()
	if err != nil {
		return err
	}
	p := inAuthorsUnits(ours, *weight)
	memories := few(quick, 5, 10, 15, 20, 25)
	for _, table := range []struct {
		title    string
		values   []float64
		settings func(q int, value float64) mad.Settings
	}{
		{"Table 1: α, with β = 0.5", []float64{0.01, 0.05, 0.1, 1}, func(q int, alpha float64) mad.Settings { return paper(q, alpha, 0.5) }},
		{"Table 2: β, with α = 0.1", []float64{0, 0.1, 0.5, 1, 5}, func(q int, beta float64) mad.Settings { return paper(q, 0.1, beta) }},
		{"The defaults", []float64{0}, func(q int, _ float64) mad.Settings { return mad.Settings{Secants: q - 1} }},
	} {
		fmt.Printf("\n%s; q = %v\n", table.title, memories)
		if quick {
			table.values = table.values[:1]
		}
		for _, value := range table.values {
			fmt.Printf("%6g", value)
			for _, q := range memories {
				outcome, _, err := solve(multisecant(table.settings(q, value)), p, maxIterations)
				if err != nil {
					return err
				}
				fmt.Printf("%12s", outcome)
			}
			fmt.Println()
		}
	}
	return nil
}
