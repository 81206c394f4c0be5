package driver

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/lnks-solver/lnks/opt"
)

// defaultGrace is how long a method may go on solving PDEs after its context has
// ended. It lets a step be finished where that is cheap.
const defaultGrace = 5 * time.Second

type graceKey struct{}

// WithGrace returns a context with another grace than the default.
func WithGrace(ctx context.Context, grace time.Duration) context.Context {
	return context.WithValue(ctx, graceKey{}, grace)
}

// interruption is a stop in the middle of an iteration.
type interruption struct {
	deadline time.Time // zero until this rank has seen the context end
	// The method's own values at the abort.
	multipliers []float64
	memory      map[string]float64
}

func (i *interruption) overdue(ctx context.Context) bool {
	if ctx.Err() == nil {
		return false
	}
	if i.deadline.IsZero() {
		grace, given := ctx.Value(graceKey{}).(time.Duration)
		if !given {
			grace = defaultGrace
		}
		i.deadline = time.Now().Add(grace)
	}
	return !time.Now().Before(i.deadline)
}

// abort is [opt.Full].Abort. It writes the checkpoint at once, before the method
// answers the failed solves by shrinking its radius or the like.
func (s *Reduction) abort() bool {
	if s.aborted || !s.comm.Any(s.interruption.overdue(s.ctx)) {
		return s.aborted
	}
	s.aborted = true
	s.interruption.multipliers, s.interruption.memory = slices.Clone(s.Multipliers), maps.Clone(s.Memory)
	s.save(s.iterate)
	return true
}

// undoAbort forgets what the method has done since the abort, and returns the status.
func (s *Reduction) undoAbort() opt.Status {
	s.Multipliers, s.Memory = s.interruption.multipliers, s.interruption.memory
	s.fitted.settled = false
	if s.failure != nil {
		return opt.Failed
	}
	return opt.Interrupted
}
