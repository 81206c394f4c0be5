package mad

import (
	"fmt"

	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/vec"
)

// published is Algorithm 1. Its vectors hold the design, the constraints'
// multipliers and the bounds' multipliers.
type published struct {
	*driver.Reduction
	settings   Settings
	bounds     *driver.BoundRows
	nested     *driver.Nested // or nil
	designs    int
	firstBound int

	y, r, nextY, nextR []float64
	rest, step         []float64
	gradient           []float64 // without the bounds' terms
	changesY, changesR window
	fit                leastSquares
}

func newPublished(run *driver.Reduction, s Settings) *published {
	n := run.Reduced.Sizes()
	p := &published{
		Reduction: run, settings: s, bounds: driver.NewBoundRows(run.Reduced), nested: driver.NewNested(run.Reduced),
		designs: n.Designs, firstBound: n.Designs + n.Constraints(),
		gradient: make([]float64, n.Designs), fit: leastSquares{comm: run.Reduced.Comm()},
	}
	size := p.firstBound + p.bounds.Len()
	allocate(size, &p.y, &p.r, &p.nextY, &p.nextR, &p.rest, &p.step)
	p.changesY = window{length: size, limit: s.Secants}
	p.changesR = p.changesY
	copy(p.y, run.Reduced.Design())
	copy(p.y[p.designs:], run.Multipliers)
	return p
}

func (p *published) minimize() (opt.Result, error) {
	if err := p.residual(p.r, p.y); err != nil {
		return p.Fail(err)
	}
	for {
		copy(p.Multipliers, p.y[p.designs:])
		if status := p.Check(p.gradient); status != "" {
			return p.Conclude(status, "")
		}
		if err := p.direction(); err != nil {
			return p.Conclude(opt.Stalled, fmt.Sprintf("the iteration diverged: %v", err))
		}
		if err := p.advance(); err != nil {
			return p.Conclude(opt.Stalled, fmt.Sprintf("the iteration diverged: %v", err))
		}
		p.Reduced.Counts().Iterations++
	}
}

// residual is the paper's (2), for multipliers of the opposite sign.
func (p *published) residual(r, y []float64) error {
	if err := p.Reduced.MoveTo(y[:p.designs]); err != nil {
		return err
	}
	if err := p.Reduced.Gradient(p.gradient, 1, y[p.designs:p.firstBound]); err != nil {
		return err
	}
	copy(r, p.gradient)
	p.bounds.AddJacobianT(r, y[p.firstBound:])
	copy(r[p.designs:], p.Reduced.Constraints())
	p.bounds.Values(r[p.firstBound:], y)
	for i := p.designs + p.Reduced.Sizes().Equalities; i < len(r); i++ {
		r[i] = min(r[i], -y[i])
	}
	return nil
}

// direction is lines 12 to 17.
func (p *published) direction() error {
	copy(p.rest, p.r)
	gamma := p.fit.solve(p.rest, p.changesR.columns, p.changesR.columns)
	copy(p.step, p.rest)
	if p.nested == nil {
		p.Reduced.PreconditionDesign(p.step[:p.designs], p.rest[:p.designs])
	} else if err := p.nested.Apply(p.step, p.rest, nestedTolerance); err != nil {
		return err
	}
	vec.Scale(p.step, -p.settings.Alpha, p.step)
	vec.Combine(p.step, -1, gamma, p.changesY.columns)
	if limit := p.settings.MaxStep; limit > 0 {
		vec.Scale(p.step, limit/max(limit, vec.Norm(p.Reduced.Comm(), p.step[:p.designs])), p.step)
	}
	return nil
}

// advance takes the step, or as much of it as leads to a point where the problem is defined.
func (p *published) advance() (err error) {
	for range 20 {
		vec.Sum(p.nextY, 1, p.y, 1, p.step)
		if err = p.residual(p.nextR, p.nextY); err != nil {
			vec.Scale(p.step, 0.25, p.step)
			continue
		}
		p.Reduced.Accept()
		copy(p.changesY.push(), p.step)
		change := p.changesR.push()
		vec.Sum(change, 1, p.nextR, -1, p.r)
		vec.Axpy(change[:p.designs], p.settings.Beta, p.step[:p.designs])
		p.y, p.r, p.nextY, p.nextR = p.nextY, p.nextR, p.y, p.r
		break
	}
	return err
}
