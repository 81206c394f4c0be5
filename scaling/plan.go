package scaling

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
)

// run is one call of lnks-stokes. Studies in one folder share the runs that are
// the same; the budget is no part of that, since it does not change a result.
type run struct {
	Ranks  int      `json:"ranks"`
	Args   []string `json:"args"`
	Budget Budget   `json:"budget,omitzero"`
}

// key names the run's files.
func (r run) key() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", r.Args))
	return fmt.Sprintf("p%d-%x", r.Ranks, sum[:6])
}

const (
	// forwardTolerance is that of the paper's forward solves.
	forwardTolerance = 1e-8
	// leastCalibration is the fewest states whose solve lasts long enough to time.
	leastCalibration = 10_000
)

func (s Study) fixedSize() bool { return len(s.States) <= 1 && len(s.Refine) <= 1 }

func (s Study) settings(series Series) Settings {
	own, shared := series.Settings, s.Settings
	return Settings{
		Method:   cmp.Or(own.Method, shared.Method),
		StokesPC: cmp.Or(own.StokesPC, shared.StokesPC),
		Rtol:     cmp.Or(own.Rtol, shared.Rtol),
		Reynolds: cmp.Or(own.Reynolds, shared.Reynolds),
		Flags:    slices.Concat(shared.Flags, own.Flags),
		Budget:   Budget{cmp.Or(own.MaxIterations, shared.MaxIterations), cmp.Or(own.TimeLimit, shared.TimeLimit)},
	}
}

// fraction returns the factor by which a series' sizes differ from States.
func (s Study) fraction(series Series) float64 {
	if series.Slow {
		return cmp.Or(s.Fraction, 1) * cmp.Or(s.SlowFraction, 1)
	}
	return cmp.Or(s.Fraction, 1)
}

// size returns the states or the refinements of a series' run i.
func (s Study) size(series Series, i int) int64 {
	if s.fixedSize() {
		i = 0
	}
	switch {
	case s.Problem != "":
		return max(1, int64(math.Round(float64(s.States[i])*s.fraction(series))))
	case len(s.Refine) > 0:
		return int64(s.Refine[i])
	}
	return 0
}

func (s Study) run(settings Settings, ranks int, size int64) run {
	args := []string{"--problem=" + s.Problem, fmt.Sprint("--states=", size)}
	if s.Case != "" {
		args = []string{s.Case, fmt.Sprint("--refine=", size)}
	}
	args = appendFlag(args, "--method=", settings.Method)
	args = appendFlag(args, "--stokes-pc=", settings.StokesPC)
	args = appendFlag(args, "--rtol=", settings.Rtol)
	args = appendFlag(args, "--reynolds=", settings.Reynolds)
	return run{ranks, append(args, settings.Flags...), settings.Budget}
}

// appendFlag leaves out a flag whose value is zero.
func appendFlag[T string | int | float64](args []string, flag string, value T) []string {
	if value == *new(T) {
		return args
	}
	return append(args, flag+fmt.Sprint(value))
}

// seriesPlan is all the runs of one series.
type seriesPlan struct {
	main    []run // for each rank count
	forward []run // likewise, if there is to be an η_f
	model   []run // the calibration on one rank, and then the checks
}

func (s Study) plan(series Series) (p seriesPlan) {
	settings := s.settings(series)
	forward := Settings{Method: "forward", StokesPC: series.Forward, Rtol: forwardTolerance, Reynolds: settings.Reynolds, Budget: settings.Budget}
	for i, ranks := range s.Ranks {
		p.main = append(p.main, s.run(settings, ranks, s.size(series, i)))
		if series.Forward != "" {
			p.forward = append(p.forward, s.run(forward, ranks, s.size(series, i)))
		}
	}
	if first := s.size(series, 0); series.Model && s.Case != "" {
		p.model = []run{s.run(settings, 1, first), s.run(settings, 2, first)}
	} else if series.Model {
		share := max(first/int64(s.Ranks[0]), min(first, leastCalibration))
		p.model = []run{s.run(settings, 1, share), s.run(settings, 1, 2*share), s.run(settings, 2, 2*share)}
	}
	return p
}
