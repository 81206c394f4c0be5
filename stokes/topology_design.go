package stokes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/asymptote"
	"github.com/lnks-solver/lnks/internal/optcore/driver"
	"github.com/lnks-solver/lnks/internal/optcore/work"
	"github.com/lnks-solver/lnks/opt"
)

// DesignTolerance is the default of [Problem.Design].
const DesignTolerance = 1e-5

// Design optimises a case's [Topology], by moving asymptotes and a continuation from a softer material.
// Flow and adjoints are solved only roughly at each design, from the last.
//
// Its residual is the share of the objective that one more step could gain: by the method's model, or, once
// ten steps have changed next to nothing, by a trial. That must be within the tolerance, with accurate solves
// and the stated material. A design to resume from that has none
// of this method's memory starts the last stage. MaxIterations defaults to 1,000. Collective.
func (p *Problem) Design(ctx context.Context, s opt.Settings) (opt.Result, error) {
	t := p.topology
	if t == nil {
		return opt.Result{}, input.Errorf("the case has no topology to design")
	}
	defer p.comm.Enter("design").Leave()
	const defaultIterations = 1000
	s.Tolerance = cmp.Or(s.Tolerance, DesignTolerance)
	state, design, err := opt.NewFull(p).Guess(s.Resume)
	if err != nil {
		return opt.Result{}, err
	}
	d := &designer{Problem: p, run: driver.Begin(ctx, p.comm, s, defaultIterations), x: design, stages: t.stages()}
	d.flow = p.newForward(ctx, opt.Settings{MaxIterations: math.MaxInt})
	d.flow.state = state
	d.findSensitivities()
	if s.Resume != nil {
		d.counts, d.stage = s.Resume.Counts, len(d.stages)-1
		if stage, known := s.Resume.Memory[stageKey]; known {
			d.stage, d.scale = min(int(stage), d.stage), s.Resume.Memory[scaleKey]
		}
	}
	result := opt.Result{Status: d.solve()}
	result.Iterate = *d.iterate()
	t.material = d.stages[len(d.stages)-1]
	t.moveTo(d.x)
	result.Objective, result.Optimality, result.Feasibility = p.Objective(), d.gap, max(-d.model.Spare, 0)
	result.Residual = max(result.Optimality, result.Feasibility)
	if result.Status != opt.Converged {
		result.Message = fmt.Sprintf("%d designs reached stage %d of %d, where a step promises a share of %.2g of the objective%s",
			d.counts.Iterations, d.stage+1, len(d.stages), d.gap, d.trouble)
	}
	return d.run.Finish(result)
}

// The names in an iterate's memory.
const stageKey, scaleKey = "design-stage", "design-scale"

// stages returns the materials, ending with the stated one. In the first, half a density resists about as
// the walls of a channel a tenth as wide as the domain do. That leaves the problem all but convex.
func (t *topology) stages() []material {
	const firstResistance, convexityRatio, steepnessRatio, mostStages = 300, 10, 3, 8
	stages := []material{t.material}
	for m := t.material; len(stages) < mostStages && (len(stages) < 2 || t.alphaMax*m.convexity > firstResistance || m.steepness > 1); {
		if m.steepness > 1 {
			m.steepness /= steepnessRatio
		}
		if len(stages) < 2 || t.alphaMax*m.convexity > firstResistance {
			m.convexity /= convexityRatio
		}
		stages = slices.Insert(stages, 0, m)
	}
	return stages
}

// designer is one call of Design.
type designer struct {
	*Problem
	run    *driver.Run
	flow   *forward
	x      []float64
	counts opt.Counts
	stages []material
	stage  int

	model         asymptote.Model
	sensitivities []*sensitivity // of the objective without its shares, and then of each miss of those
	objective     float64
	scale         float64 // below which the objective counts as zero
	gap           float64
	trouble       string
}

func (d *designer) iterate() *opt.Iterate {
	return &opt.Iterate{
		State: d.flow.state, Design: d.x, Counts: d.counts,
		Memory: map[string]float64{stageKey: float64(d.stage), scaleKey: d.scale},
	}
}

func (d *designer) solve() opt.Status {
	// A stage on the way ends at this gap, or after so many designs.
	const stageGap, longestStage = 3e-4, 40
	t := d.topology
	for ; d.stage < len(d.stages)-1; d.stage++ {
		if status := d.descend(max(stageGap, d.run.Tolerance), longestStage); status != opt.Converged {
			return status
		}
		t.remember(d.counts.Iterations)
	}
	return d.descend(d.run.Tolerance, math.MaxInt)
}

// shift returns the distance of the first asymptotes below zero.
func (t *topology) shift() float64 {
	const filtered = 0.3 // a filtered design acts through many cells, and so far more evenly than the material suggests
	if t.filter != nil {
		return filtered
	}
	return t.material.convexity
}

// descend takes steps on the present stage's material.
func (d *designer) descend(tolerance float64, mostSteps int) opt.Status {
	// After a step that made things worse, all that follow are shorter. So many that gain no more than the tolerance each are a standstill.
	const retreat, standstill = 0.5, 10
	last := d.stage == len(d.stages)-1
	d.topology.material = d.stages[d.stage]
	stepper := asymptote.New(d.comm, len(d.x), d.topology.shift())
	var merits []float64 // since the last probe
	for steps := 0; ; steps++ {
		d.moveDesign(d.x)
		solved := d.assess(stepper, false)
		merits = append(merits, d.objective+stepper.Price()*max(-d.model.Spare, 0))
		recent := merits[max(len(merits)-1-standstill, 0):]
		stands := len(recent) > standstill && slices.Max(recent)-slices.Min(recent) <= standstill*tolerance*d.size()
		if solved && len(recent) > 1 && recent[len(recent)-1]-recent[len(recent)-2] > tolerance*d.size() {
			stepper.Shorten(retreat)
			stepper.Plan(d.x, &d.model)
		}
		if solved && last && (d.passes(tolerance) || stands) {
			solved, merits = d.assess(stepper, true), nil
			if solved && d.gap > tolerance && stands {
				d.gap = min(d.gap, d.probe(tolerance))
			}
		}
		progress := opt.Progress{Counts: d.counts, Objective: d.objective, Optimality: d.gap, Feasibility: max(-d.model.Spare, 0)}
		switch status := d.run.Step(progress, d.iterate); {
		case status != opt.Failed && solved && (d.passes(tolerance) || !last && (stands || steps == mostSteps)):
			return opt.Converged
		case status != "":
			return status
		case !solved:
			d.trouble = "; the flow or its adjoint could not be solved for the last of them"
			return opt.Stalled
		}
		stepper.Take()
		d.counts.Iterations++
	}
}

func (d *designer) passes(tolerance float64) bool {
	return d.gap <= tolerance && -d.model.Spare <= tolerance
}

// size returns what a gain is a share of.
func (d *designer) size() float64 { return max(math.Abs(d.objective), d.scale) }

func (d *designer) moveDesign(x []float64) {
	copy(d.design, x)
	d.topology.moveTo(x)
}

// probe returns the share of the objective that the best step in a first model's direction gains, from a
// parabola through one more flow. That model knows the curvature of the power; any other objective may have far more.
func (d *designer) probe(tolerance float64) float64 {
	const promise = 4 // the step's gain in that model, in tolerances
	trial, state := slices.Clone(d.x), slices.Clone(d.flow.state)
	defer func() {
		d.moveDesign(d.x)
		copy(d.flow.state, state)
		d.moveTo(state)
	}()
	stepper := asymptote.New(d.comm, len(trial), d.topology.shift())
	stepper.Shorten(min(promise*tolerance/d.gap, 1))
	stepper.Plan(trial, &d.model)
	merit := func() float64 { return d.Objective() + stepper.Price()*d.topology.fluidFraction() }
	slope, before := stepper.Slope(), merit()
	stepper.Take()
	d.moveDesign(trial)
	d.counts.StateSolves++
	if !d.flow.track(0, designAccuracy, &d.counts) {
		return math.Inf(1)
	}
	if bend := merit() - before - slope; bend > 0 && slope < 0 {
		return slope * slope / (4 * bend * d.size())
	}
	return math.Inf(1)
}

// designAccuracy is the relative residual of the solves on which convergence is judged.
const designAccuracy = 1e-8

// assess solves for the flow and the sensitivities at the current design, and plans a step. It reports whether it could.
func (d *designer) assess(stepper *asymptote.Stepper, accurately bool) bool {
	const roughReduction, negligible = 0.05, 1e-3
	reduction := roughReduction
	if accurately {
		reduction = 0
	}
	if d.flow.first == 0 { // nothing is known yet
		reduction *= roughReduction
	}
	d.counts.StateSolves++
	solved := d.flow.track(reduction, designAccuracy, &d.counts)
	d.objective, d.model.Spare = 0, d.topology.fraction-d.topology.fluidFraction()
	for i := 0; i < len(d.sensitivities) && solved; i++ {
		solved = d.differentiate(i, reduction, designAccuracy)
	}
	if !solved {
		return false
	}
	d.model.Slopes = d.topology.spareGradient()
	d.scale = cmp.Or(d.scale, negligible*math.Abs(d.objective), negligible)
	d.gap = stepper.Plan(d.x, &d.model) / d.size()
	return work.Finite(d.gap)
}
