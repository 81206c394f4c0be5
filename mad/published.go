package mad

import (
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/linesearch"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// published is Algorithm 1. Its vectors hold the design, the constraints'
// multipliers and those of each variable's two bounds, which stay zero for an infinite one.
type published struct {
	*driver.Reduction
	settings   Settings
	nested     *driver.Nested // or nil
	designs    int
	firstBound int

	y, r, nextY, nextR []float64
	rest, step         []float64
	gradient           []float64 // without the bounds' terms
	changesY, changesR work.List
	fit                leastSquares
}

func newPublished(run *driver.Reduction, s Settings) *published {
	n := run.Reduced.Sizes()
	p := &published{
		Reduction: run, settings: s, nested: driver.NewNested(run.Reduced),
		designs: n.Designs, firstBound: n.Designs + n.Constraints(),
		gradient: make([]float64, n.Designs), fit: leastSquares{comm: run.Reduced.Comm()},
	}
	lower, _ := run.Reduced.Full().Limits()
	work.Allocate(p.firstBound+2*len(lower), &p.y, &p.r, &p.nextY, &p.nextR, &p.rest, &p.step)
	copy(p.y, run.Reduced.Design())
	copy(p.y[p.designs:], run.Multipliers)
	return p
}

func (p *published) minimize() (opt.Result, error) {
	if err := p.residual(p.r, p.y); err != nil {
		return p.Conclude(opt.Failed, err)
	}
	for {
		copy(p.Multipliers, p.y[p.designs:])
		if status := p.Check(p.gradient); status != "" {
			return p.Conclude(status, nil)
		}
		if p.direction() != nil || !p.advance() {
			return p.Conclude(opt.Stalled, nil) // it has diverged
		}
		p.Reduced.Counts().Iterations++
	}
}

// residual is the paper's (2), for multipliers of the opposite sign. Beyond the
// bounds the problem is not evaluated, and its gradient goes on with the slope one.
func (p *published) residual(r, y []float64) error {
	copy(r, y[:p.designs])
	p.Reduced.Full().Clip(r)
	if err := p.Reduced.MoveTo(r[:p.designs]); err != nil {
		return err
	}
	if err := p.Reduced.Gradient(p.gradient, 1, y[p.designs:p.firstBound]); err != nil {
		return err
	}
	for j, slope := range p.gradient {
		r[j] = slope + (y[j] - r[j])
	}
	copy(r[p.designs:], p.Reduced.Constraints())
	lower, upper := p.Reduced.Full().Limits()
	for j := range lower {
		k := p.firstBound + 2*j
		r[j] += y[k] - y[k+1]
		r[k], r[k+1] = y[j]-lower[j], upper[j]-y[j]
	}
	for i := p.designs + p.Reduced.Sizes().Equalities; i < len(r); i++ {
		r[i] = min(r[i], -y[i])
	}
	return nil
}

// direction is lines 12 to 17.
func (p *published) direction() error {
	copy(p.rest, p.r)
	gamma := p.fit.solve(p.rest, p.changesR, p.changesR)
	copy(p.step, p.rest)
	if p.nested == nil {
		p.Reduced.PreconditionDesign(p.step[:p.designs], p.rest[:p.designs])
	} else if err := p.nested.Apply(p.step, p.rest, nestedTolerance); err != nil {
		return err
	}
	vec.Scale(p.step, -p.settings.Alpha, p.step)
	vec.Combine(p.step, -1, gamma, p.changesY)
	if limit := p.settings.MaxStep; limit > 0 {
		vec.Scale(p.step, limit/max(limit, vec.Norm(p.Reduced.Comm(), p.step[:p.designs])), p.step)
	}
	return nil
}

// advance takes the step, or as much of it as leads to a point where the problem is defined.
func (p *published) advance() bool {
	const shortest = 1e-12
	length := linesearch.Backtrack(1, shortest, func(length float64) (float64, float64) {
		vec.Sum(p.nextY, 1, p.y, length, p.step)
		if p.residual(p.nextR, p.nextY) != nil {
			return linesearch.Refused, 0
		}
		return linesearch.Accepted, 0
	})
	if length == 0 {
		return false
	}
	p.Reduced.Accept()
	vec.Scale(p.changesY.Push(len(p.y), p.settings.Secants), length, p.step)
	change := p.changesR.Push(len(p.y), p.settings.Secants)
	vec.Sum(change, 1, p.nextR, -1, p.r)
	vec.Axpy(change[:p.designs], p.settings.Beta*length, p.step[:p.designs])
	p.y, p.r, p.nextY, p.nextR = p.nextY, p.nextR, p.y, p.r
	return true
}
