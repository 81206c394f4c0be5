package stokes

import (
	"cmp"
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/density"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/optcore/work"
)

// Topology makes a density γ in each cell the design, with 1 for fluid and 0 for solid (Borrvall and
// Petersson, 2003). The momentum equation gains α(γ)·u, with α = AlphaMax·q(1 − γ)/(γ + q) and q = 0.1.
// It takes the place of all controls. [Problem.Design] is the method for it.
type Topology struct {
	// FluidFraction is the most that the mean of γ over the design volumes may be.
	FluidFraction float64
	// Volumes holds the tags of those volume groups; the rest is fluid. None means everywhere.
	Volumes []int
	// AlphaMax is the solid's resistance. Zero chooses it from the case's scales.
	AlphaMax float64
	// FeatureSize, unless it is zero, smooths the design over about that length, and then sharpens it.
	FeatureSize float64
}

// topology is that design. A cell's density is P(level), where P sharpens and the
// levels are the filtered design. The methods of a nil topology do nothing.
type topology struct {
	problem         *Problem
	region          region
	cells           []int32   // those of the design
	volumes         []float64 // of all cells, as are the slices below
	total           float64   // of the design's
	fraction        float64
	alphaMax        float64
	material        material
	filter          *density.Filter // may be nil
	frictionWeights []float64       // of ∫α|u|² in the objective

	levels, densities, alphas []float64
	resistance                *fem.Cellwise[float64] // the alphas
	spare                     []float64              // the constraint's gradient, if it is not outdated
	spareOutdated             bool
	history                   []Snapshot

	coefficients, sums     *fem.Cellwise[float64]
	step, values, products []float64
}

// material is a stage of the continuation: the q in α, and the steepness of P, which is the identity at zero.
type material struct{ convexity, steepness float64 }

const (
	finalConvexity, finalSteepness = 0.1, 8
	// defaultAlphaMax is Borrvall and Petersson's for the unit square. It doubles at this Reynolds number.
	defaultAlphaMax, doublingReynolds = 2.5e4, 50
	// filterRadius, in feature sizes, leaves a round channel of that size a level of 0.7.
	filterRadius = 0.25
)

// sharpen returns P(level) and its first two derivatives. P(½) = ½, and it keeps 0 and 1.
func (m material) sharpen(level float64) (value, slope, bend float64) {
	if m.steepness == 0 {
		return level, 1, 0
	}
	t, scale := math.Tanh(m.steepness*(level-0.5)), 0.5/math.Tanh(m.steepness/2)
	slope = scale * m.steepness * (1 - t*t)
	return 0.5 + scale*t, slope, -2 * m.steepness * t * slope
}

// share returns α/AlphaMax of a density.
func (m material) share(density float64) float64 {
	return m.convexity * (1 - density) / (density + m.convexity)
}

// slopes returns the first two derivatives of α by a cell's level.
func (t *topology) slopes(cell int) (slope, bend float64) {
	if !t.region.has(cell) {
		return 0, 0
	}
	q := t.material.convexity
	density, first, second := t.material.sharpen(t.levels[cell])
	slope = -t.alphaMax * q * (1 + q) / ((density + q) * (density + q))
	return slope * first, slope * (second - 2*first*first/(density+q))
}

func (c *Topology) validate() error {
	switch {
	case !(c.FluidFraction > 0 && c.FluidFraction <= 1):
		return input.Errorf("the fluid fraction must be above 0 and at most 1, not %g", c.FluidFraction)
	case !(c.AlphaMax >= 0) || !isFinite(c.AlphaMax) || !(c.FeatureSize >= 0) || !isFinite(c.FeatureSize):
		return input.Errorf("the solid's resistance and the feature size must be finite and not negative, not %g and %g", c.AlphaMax, c.FeatureSize)
	}
	return nil
}

// makeTopology sets up the design, if the case has one. Collective.
func (p *Problem) makeTopology() error {
	data, s := p.data.Topology, p.space
	if data == nil {
		return nil
	}
	if p.boundaries.has(Control) || !p.options.Preconditioner.isMultigrid() {
		return input.Errorf("a topology cannot be designed together with a controlled boundary, or without the multigrid preconditioner")
	}
	region, err := p.newRegion(data.Volumes, "nothing can be designed there")
	if err != nil {
		return err
	}
	t := &topology{
		problem: p, region: region, fraction: data.FluidFraction, material: material{convexity: finalConvexity},
		alphaMax:   cmp.Or(data.AlphaMax*p.units.length*p.units.length/p.units.viscosity, defaultAlphaMax*(1+p.fullReynolds/doublingReynolds)),
		resistance: fem.NewCellwise(p.elements), coefficients: fem.NewCellwise(p.elements), sums: fem.NewCellwise(p.elements),
	}
	work.Allocate(s.Cells(), &t.volumes, &t.frictionWeights, &t.levels, &t.densities, &t.alphas, &t.step, &t.values, &t.products)
	along := fem.NewField[float64](s)
	for n := range s.Points {
		along[4*n] = 1
	}
	copy(t.volumes, t.integrate(along, along))
	for e := range s.Cells() {
		if region.has(e) {
			t.cells, t.total = append(t.cells, int32(e)), t.total+t.volumes[e]
		}
		for _, term := range p.terms {
			if bulk, ok := term.term.(*bulkTerm); ok && bulk.kind == Power && bulk.region.has(e) {
				t.frictionWeights[e] += term.weight
			}
		}
	}
	t.total = p.comm.Reduce(dist.Sum, t.total)
	if data.FeatureSize > 0 {
		t.filter, t.material.steepness = density.NewFilter(s, p.pressure, filterRadius*data.FeatureSize/p.units.length), finalSteepness
	}
	t.spare = make([]float64, len(t.cells))
	p.topology, p.x[2] = t, fem.NewField[float64](s)
	p.design = p.idleDesign()
	p.bounds = &bounds{lower: make([]float64, len(t.cells)), upper: p.idleDesign()}
	t.moveTo(p.design)
	return nil
}

// toLevels takes a design, or a step of it, to all cells. Those outside the design count as given. Collective.
func (t *topology) toLevels(levels, design []float64, outside float64) {
	for e := range levels {
		levels[e] = outside
	}
	for i, e := range t.cells {
		levels[e] = design[i]
	}
	if t.filter != nil {
		t.filter.Apply(levels)
	}
}

// fromLevels is its transpose, and overwrites its source. Collective.
func (t *topology) fromLevels(derivative, byLevel []float64) {
	if t.filter != nil {
		t.filter.ApplyT(byLevel)
	}
	for i, e := range t.cells {
		derivative[i] = byLevel[e]
	}
}

// moveTo makes a design current. Collective.
func (t *topology) moveTo(design []float64) {
	t.toLevels(t.levels, design, 1)
	for e, level := range t.levels {
		t.densities[e] = 1
		if t.region.has(e) {
			t.densities[e], _, _ = t.material.sharpen(level)
		}
	}
	t.resist()
}

// resist takes in new densities.
func (t *topology) resist() {
	for e, density := range t.densities {
		t.alphas[e] = t.alphaMax * t.material.share(density)
	}
	t.resistance.Set(t.alphas)
	t.spareOutdated, t.problem.stateInverse, t.problem.triangular = true, nil, nil
}

// mean returns that of a function of the density over the design volumes. Collective.
func (t *topology) mean(of func(density float64) float64) (mean float64) {
	for _, e := range t.cells {
		mean += t.volumes[e] * of(t.densities[e]) / t.total
	}
	return t.problem.comm.Reduce(dist.Sum, mean)
}

func (t *topology) fluidFraction() float64 {
	return t.mean(func(density float64) float64 { return density })
}

// constraint sets the fraction of fluid that is to spare, on the rank that owns it. Collective.
func (t *topology) constraint(c []float64) {
	if spare := t.fraction - t.fluidFraction(); len(c) > 0 {
		c[0] = spare
	}
}

// spareGradient returns its gradient. Collective.
func (t *topology) spareGradient() []float64 {
	if t.spareOutdated {
		clear(t.values)
		for _, e := range t.cells {
			_, slope, _ := t.material.sharpen(t.levels[e])
			t.values[e] = -slope * t.volumes[e] / t.total
		}
		t.fromLevels(t.spare, t.values)
		t.spareOutdated = false
	}
	return t.spare
}

// keys names each cell by two of its edges, which no other cell has both: the one with the least ID, and in a
// tetrahedron the opposite one.
func (t *topology) keys() (keys []int64) {
	const idBits = 31
	s, shape := t.problem.space, t.problem.shape
	for _, e := range t.cells {
		edges := s.Nodes(int(e))[shape.Corners:]
		first := slices.Index(edges, slices.MinFunc(edges, func(a, b int32) int { return cmp.Compare(s.IDs[a], s.IDs[b]) }))
		var second int64
		for i, ends := range shape.Edges {
			if s.Plane || !slices.Contains(ends[:], shape.Edges[first][0]) && !slices.Contains(ends[:], shape.Edges[first][1]) {
				second = max(second, s.IDs[edges[i]])
			}
		}
		keys = append(keys, s.IDs[edges[first]]<<idBits|second)
	}
	return keys
}

// riesz divides by the cells' volumes.
func (t *topology) riesz(gradient, derivative []float64) {
	for i, e := range t.cells {
		gradient[i] = derivative[i] / t.volumes[e]
	}
}

// digest marks the cells of the design.
func (t *topology) digest(d *digest) {
	p := t.problem
	for _, e := range t.cells {
		d.markElement(p.space, int(e))
	}
	if data := p.data.Topology; p.comm.Rank() == 0 {
		*d += record(topologyRecord, 0, data.FluidFraction, data.AlphaMax, data.FeatureSize)
	}
}

// resistances returns the α of each cell, or nil without a topology.
func (t *topology) resistances() []float64 {
	if t == nil {
		return nil
	}
	return t.alphas
}
