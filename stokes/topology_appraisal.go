package stokes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/discrete/connect"
	"github.com/lnks-solver/lnks/internal/discrete/density"
	"github.com/lnks-solver/lnks/internal/discrete/probe"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/opt"
)

// Appraisal tells what a [Topology] has come to, in the case's units. It is the same on every rank, but for the Surface and the History.
type Appraisal struct {
	// FluidFraction is the mean of γ over the design volumes, and Grey that of 4γ(1 − γ).
	FluidFraction, Grey float64
	AlphaMax            float64
	// Leak is the share of the flow that is in the solid, ∫(1 − γ)|u| over ∫|u|.
	Leak float64
	// Rounded is the objective when each γ is rounded to 0 or 1, or NaN if that flow could not
	// be solved. Its solve from rest took RoundedIterations, to a relative residual of 10⁻⁶.
	Rounded, RoundedFraction float64
	RoundedIterations        int
	// Connected says that the fluid joins each inlet to an outlet, and each outlet that must pass a flux to an inlet.
	Connected bool
	Notes     []string

	// Surface holds this rank's part of the fluid's closed surface, without pockets that no flow reaches.
	Surface []Facet
	// History holds this rank's densities at the end of each earlier stage of [Problem.Design], also on coarser meshes.
	History []Snapshot
}

// Facet is a triangle, anticlockwise from outside the fluid, or in a plane a segment between its first two points with the fluid on its left.
type Facet struct {
	Points [3][3]float64
	// Tag is that of the surface group whose condition holds there, 0 for faces in no group, and −1 at the designed solid.
	Tag int
}

// Snapshot is the density of each local cell after so many designs.
type Snapshot struct {
	Designs int
	Density []float64
}

func (t *topology) remember(designs int) {
	t.history = append(t.history, Snapshot{designs, slices.Clone(t.densities)})
}

// A solid is too permeable if it passes more than this share of the flow, or leaves the design so grey.
const tolerableLeak, tolerableGrey = 0.2, 0.3

// Appraise examines an iterate of a case with a topology, for which it solves one more flow. It
// returns nil for any other case. Collective.
func (p *Problem) Appraise(ctx context.Context, it opt.Iterate) (*Appraisal, error) {
	t := p.topology
	if t == nil {
		return nil, nil
	}
	p.visit(it)
	a := &Appraisal{
		FluidFraction: t.fluidFraction(), Grey: t.mean(func(density float64) float64 { return 4 * density * (1 - density) }),
		AlphaMax: t.alphaMax * p.units.viscosity / (p.units.length * p.units.length), Leak: t.leak(), History: t.history,
	}
	fluid := density.NewFluid(p.space, t.densities)
	reached, stranded := p.followPorts(fluid)
	for _, facet := range fluid.Surface(reached) {
		tag := -1
		if facet.Label != density.Inner {
			tag = p.boundaries.ranked[p.boundaries.ofLabel[facet.Label]].tag
		}
		a.Surface = append(a.Surface, Facet{facet.Points, tag})
	}
	a.Connected = stranded == nil
	porous := a.Leak > tolerableLeak || a.Grey > tolerableGrey
	switch {
	case porous && !slices.ContainsFunc(p.terms, func(t weightedTerm) bool { return t.kind == Power && t.weight > 0 }):
		a.Notes = append(a.Notes, fmt.Sprintf("the design is porous and no channel: %.0f%% of the flow seeps through the solid, which this objective "+
			"does not charge for. Add a term of the kind power, and raise fluid_fraction if the ports are then not connected", 100*a.Leak))
	case !a.Connected:
		a.Notes = append(a.Notes, fmt.Sprintf("the design does not connect the ports: no channel leads on from %s, and %.0f%% of the flow seeps through the solid. "+
			"A fluid_fraction of %g is too small for them on this mesh, or the solid is too permeable: raise fluid_fraction, or else alpha_max from %.3g",
			strings.Join(stranded, " or "), 100*a.Leak, t.fraction, a.AlphaMax))
	case porous:
		a.Notes = append(a.Notes, fmt.Sprintf("the solid is too permeable for this case: %.0f%% of the flow seeps through it, so a built part "+
			"would behave otherwise. Raise alpha_max from %.3g, and refine the mesh if the channels are only a few cells wide", 100*a.Leak, a.AlphaMax))
	}
	return a, p.solveRounded(ctx, a)
}

// leak takes a cell's ∫|u| for (volume·∫|u|²)^½. Collective.
func (t *topology) leak() float64 {
	const solid, all = 0, 1
	sums := make([]float64, 2)
	for e, square := range t.integrate(t.problem.point, t.problem.point) {
		speed := math.Sqrt(max(t.volumes[e]*square, 0))
		sums[solid] += (1 - t.densities[e]) * speed
		sums[all] += speed
	}
	t.problem.comm.Allreduce(dist.Sum, sums)
	return sums[solid] / cmp.Or(sums[all], 1)
}

// followPorts returns which pieces of the fluid have a boundary that fluid passes or that moves. It also names the
// boundaries that pass a fair share of the current flow, but touch no piece whose own ports balance that. Collective.
func (p *Problem) followPorts(fluid *density.Fluid) (reached []bool, stranded []string) {
	const fairShare, balanced = 0.02, 0.25
	s, ranked := p.space, p.boundaries.ranked
	// For each piece, what enters and what leaves; and for each boundary, its gross flux and its touches of each piece.
	passing, touches := make([]float64, 2*fluid.Pieces), make([]float64, len(ranked)*(fluid.Pieces+1))
	for i := range s.Faces {
		f := &s.Faces[i]
		if kind := p.boundaries.ofFace(f).Kind; kind == Wall || kind == Slip {
			continue
		}
		own, flux := touches[p.boundaries.ofLabel[f.Label]*(fluid.Pieces+1):], f.Flux(p.point)
		own[fluid.Pieces] += math.Abs(flux)
		if k := slices.IndexFunc(f.Corners(), func(v int32) bool { return fluid.Piece[v] >= 0 }); k >= 0 {
			piece := fluid.Piece[f.Nodes[k]]
			own[piece]++
			passing[2*piece] += max(-flux, 0)
			passing[2*piece+1] += max(flux, 0)
		}
	}
	p.comm.Allreduce(dist.Sum, passing)
	p.comm.Allreduce(dist.Sum, touches)
	reached, total := make([]bool, fluid.Pieces), 0.0
	for own := range slices.Chunk(touches, fluid.Pieces+1) {
		total += own[fluid.Pieces]
	}
	for i, b := range ranked {
		own, served := touches[i*(fluid.Pieces+1):], false
		for piece := range fluid.Pieces {
			in, out := passing[2*piece], passing[2*piece+1]
			reached[piece] = reached[piece] || own[piece] > 0
			served = served || own[piece] > 0 && min(in, out) > balanced*max(in, out)
		}
		if !served && own[fluid.Pieces] > fairShare*total {
			stranded = append(stranded, b.name)
		}
	}
	if !slices.Contains(reached, true) { // a body force drives the flow
		reached = slices.Repeat([]bool{true}, fluid.Pieces)
	}
	return reached, stranded
}

// solveRounded leaves the design as it was. Collective.
func (p *Problem) solveRounded(ctx context.Context, a *Appraisal) error {
	t := p.topology
	defer t.moveTo(p.design)
	for e, density := range t.densities {
		t.densities[e] = math.Round(density)
	}
	t.resist()
	result, err := p.newForward(ctx, opt.Settings{}).run()
	a.Rounded, a.RoundedFraction, a.RoundedIterations = math.NaN(), t.fluidFraction(), result.Counts.KrylovIterations
	if result.Status == opt.Converged {
		a.Rounded = result.Objective * p.units.objective
	}
	return err
}

// Refined returns the iterate from which the same case goes on, on another mesh of the same domain: each of
// its cells takes the density at its centre. It keeps the counts and the history. Collective.
func (p *Problem) Refined(it opt.Iterate, fine *Problem) *opt.Iterate {
	type question struct {
		Centre      space3.Vector
		Rank, Index int32
		Density     float64
	}
	p.visit(it)
	questions := make([]question, len(fine.topology.cells))
	for i, e := range fine.topology.cells {
		cell := fine.shape.NewMap(fine.space.Points, fine.space.Nodes(int(e)))
		questions[i] = question{Centre: cell.At(cell.Centre()), Rank: int32(p.comm.Rank()), Index: int32(i)}
	}
	placed := probe.Distribute(p.space, questions, func(q *question) space3.Vector { return q.Centre })
	carry := func(densities []float64) (design []float64) {
		answers := make([]question, len(placed))
		for i, at := range placed {
			answers[i], answers[i].Density = *at.Item, min(max(densities[at.Cell], 0), 1)
		}
		design = slices.Repeat([]float64{fine.topology.fraction}, len(questions))
		for _, answer := range connect.Send(p.comm, answers, func(q question) int { return int(q.Rank) }) {
			design[answer.Index] = answer.Density
		}
		return design
	}
	p.topology.remember(it.Counts.Iterations)
	for _, snapshot := range p.topology.history {
		densities := slices.Repeat([]float64{1}, fine.space.Cells())
		for i, density := range carry(snapshot.Density) {
			densities[fine.topology.cells[i]] = density
		}
		fine.topology.history = append(fine.topology.history, Snapshot{snapshot.Designs, densities})
	}
	start := &opt.Iterate{Design: carry(p.topology.densities), Counts: it.Counts}
	return start
}
