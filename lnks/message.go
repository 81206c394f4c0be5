package lnks

import (
	"fmt"
	"strings"

	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/opt"
)

// logbook records what was tried, for the message of a run that does not converge.
type logbook struct {
	cause                                           string
	shortenedSteps, rejectedSteps, quasiNewtonSteps int
	undefined, failedSolves, failedKrylov           int
	lastUndefined, lastSolve                        error
	lastKrylov                                      krylov.Result
}

func (s *solver) noteSolve(err error) {
	if err != nil {
		s.log.failedSolves, s.log.lastSolve = s.log.failedSolves+1, err
		s.stage.trouble += 2
	}
}

func (l *logbook) noteKrylov(result krylov.Result, from float64) {
	result.Residual /= from
	l.failedKrylov, l.lastKrylov = l.failedKrylov+1, result
}

func (s *solver) explain(r opt.Result) string {
	l, c := &s.log, &s.continuation
	parts := []string{fmt.Sprintf("%d steps and %d Krylov iterations reached a relative residual of %.2g, for a tolerance of %g",
		r.Counts.Iterations, r.Counts.KrylovIterations, r.Residual, s.settings.Tolerance)}
	add := func(happened bool, text string) {
		if happened {
			parts = append(parts, text)
		}
	}
	add(l.cause != "", l.cause)
	add(l.failedKrylov > 0, fmt.Sprintf("unfinished Newton systems: %d, the last (%s) after %d iterations at %.2g of its first residual",
		l.failedKrylov, l.lastKrylov.Status, l.lastKrylov.Iterations, l.lastKrylov.Residual))
	add(l.shortenedSteps > 0, fmt.Sprintf("steps that the line search shortened: %d", l.shortenedSteps))
	add(l.rejectedSteps > 0, fmt.Sprintf("Newton steps that did not descend: %d, with %d quasi-Newton steps in their place",
		l.rejectedSteps, l.quasiNewtonSteps))
	add(l.undefined > 0, fmt.Sprintf("trial points where the problem is not defined: %d (%v)", l.undefined, l.lastUndefined))
	add(l.failedSolves > 0, fmt.Sprintf("failed solves: %d (%v)", l.failedSolves, l.lastSolve))
	add(c.stages > 0, fmt.Sprintf("continuation reached t = %.3g in %d stages, and the iterate belongs to t = %.3g", c.reached, c.stages, c.t))
	return strings.Join(parts, "; ")
}
