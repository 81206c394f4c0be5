package scaling

import (
	"math"
	"slices"
)

// A figure that is not known is NaN, and so is all that is derived from it.
var unknown = math.NaN()

// projectedRanks are the rank counts that the model is taken to, if the runs stop short of them.
var projectedRanks = []int{256, 4096}

// point is one series on one number of ranks.
type point struct {
	ranks  int
	record *record // nil if the run has not been made
	work   workload

	// Known if the run converged.
	iterations, forwardIterations float64
	measured, modelled            speed
	cost                          cost
	etaA, etaF                    float64
}

// speed is a time and what follows from it. Efficiencies are relative to the
// series' first rank count p₀:
//
//	η_i = (mean Mflop/s of a rank) / (the same on p₀)
//	η_a = (iterations on p₀) / iterations
//	η_f = the same for the forward solver
//	η   = T₀/T, times p₀/p in a fixed-size study
//	η′  = η_i·η_a·η_f
type speed struct{ seconds, mflops, maxMflops, etaI, eta, etaPrime float64 }

// curve is one series on all rank counts.
type curve struct {
	Series
	points    []point
	model     *model    // nil without a calibration
	checks    []*record // runs against which to check it
	projected []point
}

// analysis is a study with its results.
type analysis struct {
	Study
	network, checkNetwork Network
	curves                []curve
}

func (f *folder) analyse(s Study, network, checkNetwork Network) analysis {
	a := analysis{Study: s, network: network, checkNetwork: checkNetwork}
	for _, series := range s.Series {
		c, plan := curve{Series: series}, s.plan(series)
		for i, job := range plan.model {
			if rec := f.records[job.key()]; !rec.timed() {
				continue
			} else if i == 0 {
				c.model = new(calibrate(rec.result))
			} else {
				c.checks = append(c.checks, rec)
			}
		}
		for i, job := range plan.main {
			p := newPoint(job.Ranks, f.records[job.key()], series.CountOuter)
			if series.Forward != "" {
				p.forwardIterations = newPoint(job.Ranks, f.records[plan.forward[i].key()], false).iterations
			}
			c.points = append(c.points, p)
		}
		a.project(&c)
		for _, points := range [][]point{c.points, c.projected} {
			for i := range points {
				a.rate(&c, &points[i])
			}
		}
		a.curves = append(a.curves, c)
	}
	return a
}

func (rec *record) converged() bool { return rec != nil && rec.Outcome == converged }

// counted reports whether a run has counts, even if it did not converge.
func (rec *record) counted() bool {
	return rec != nil && rec.Outcome != failed && len(rec.result.Profile) > 0
}

// timed reports whether its time is real too.
func (rec *record) timed() bool { return rec.counted() && !rec.result.Oversubscribed }

func (r result) iterations(outer bool) float64 {
	if outer || r.Iterations == 0 {
		return float64(r.OuterIterations)
	}
	return float64(r.Iterations)
}

func newPoint(ranks int, rec *record, outer bool) point {
	p := point{ranks: ranks, record: rec, iterations: unknown, forwardIterations: unknown}
	if rec.counted() {
		p.work = rec.result.workload()
	}
	if rec.converged() {
		p.iterations = rec.result.iterations(outer)
	}
	return p
}

// project adds the points beyond the last run that converged.
func (a analysis) project(c *curve) {
	done := slices.DeleteFunc(slices.Clone(c.points), func(p point) bool { return !p.record.converged() })
	if c.model == nil || len(done) < 2 {
		return
	}
	last, runs := done[len(done)-1], make([]workload, len(done))
	for i, p := range done {
		runs[i] = p.work
	}
	for _, ranks := range projectedRanks {
		states := last.work.states
		if !a.fixedSize() {
			states *= float64(ranks) / last.work.ranks
		}
		if ranks > last.ranks {
			work := extrapolate(runs, float64(ranks), states)
			c.projected = append(c.projected, point{ranks: ranks, work: work, iterations: unknown, forwardIterations: unknown})
		}
	}
}

// rate fills in a point's speeds and efficiencies. The curve's first point comes first.
func (a analysis) rate(c *curve, p *point) {
	first := &c.points[0]
	p.etaA, p.etaF = first.iterations/p.iterations, first.forwardIterations/p.forwardIterations
	p.measured.seconds, p.modelled.seconds = unknown, unknown
	if p.record.converged() {
		p.measured.seconds = p.record.result.Seconds
	}
	if projected := p.record == nil && p.work.ranks > 0; c.model != nil && (projected || p.record.converged()) {
		p.cost = c.model.cost(p.work, a.network)
		p.modelled.seconds = p.cost.total()
	}
	derive := func(s, base *speed) {
		s.mflops, s.maxMflops = p.work.meanFlops/s.seconds/1e6, p.work.mostFlops/s.seconds/1e6
		s.etaI, s.eta = s.mflops/base.mflops, base.seconds/s.seconds
		if a.fixedSize() {
			s.eta *= float64(first.ranks) / float64(p.ranks)
		}
		if s.etaPrime = s.etaI * p.etaA; c.Forward != "" {
			s.etaPrime *= p.etaF
		}
	}
	derive(&p.measured, &first.measured)
	derive(&p.modelled, &first.modelled)
}

func (p point) oversubscribed() bool { return p.record != nil && p.record.result.Oversubscribed }

func (c curve) oversubscribed() bool { return slices.ContainsFunc(c.points, point.oversubscribed) }

func (c curve) started() bool {
	return slices.ContainsFunc(c.points, func(p point) bool { return p.record != nil })
}

// published returns the one of the paper's figures that is for these ranks.
func (s Study) published(figures []float64, ranks int) float64 {
	if i := slices.Index(s.Paper.Ranks, ranks); i >= 0 && i < len(figures) {
		return figures[i]
	}
	return unknown
}
