package stiff

import (
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/precond"
)

// level is a multigrid level on fields whose D has one block for each group.
type level struct {
	*frame.Level
	groups           *Solver
	residual, update []float32
}

// Level returns a level that sweeps the groups by this solver, and the other nodes as the given one does.
func (g *Solver) Level(pointwise *frame.Level) precond.Level[float32] {
	return &level{pointwise, g, pointwise.NewVector(), pointwise.NewVector()}
}

func (l *level) Sweep(next, x, b []float32, p, q, w float32) {
	defer l.groups.layout.Comm().Enter("thin-cell smoother").Leave()
	if x != nil {
		l.Residual(l.residual, x, b)
		b = l.residual
	}
	l.Level.Sweep(l.update, nil, b, 0, 0, 1)
	l.groups.Solve(l.update, b)
	l.Confine(l.update)
	update := l.update[:l.Owned()]
	next = next[:len(update)]
	switch {
	case x == nil:
		for i, u := range update {
			next[i] = w * u
		}
	case q == 0:
		for i, u := range update {
			next[i] = p*x[i] + w*u
		}
	default:
		for i, u := range update {
			next[i] = p*x[i] + q*next[i] + w*u
		}
	}
}
