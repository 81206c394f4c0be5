package stokes

import (
	"math"
	"slices"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
	"github.com/lnks-solver/lnks/precond"
	"github.com/lnks-solver/lnks/sparse"
)

// convection keeps the default preconditioner in step with a Navier-Stokes flow.
// The velocity block becomes the stabilised Oseen operator; the term (u·∇)w of the
// Jacobian, which is of lower order and indefinite, is left to the Krylov method.
type convection struct {
	coarse  *precond.ConvectionAMG[float32]
	seen    []float32 // the wind that the cycles were made for
	checked int       // the problem's changes when that was last compared
}

// windTolerance is the relative change of the wind that calls for new cycles.
const windTolerance = 0.03

// follow rebuilds the cycles if the current flow has moved far enough from
// theirs, and reports whether it did. Collective.
func (t *blockTriangular) follow() bool {
	p, c := t.problem, t.convection
	if c == nil || !c.outdated(p) {
		return false
	}
	defer p.comm.Enter("preconditioner set-up").Leave()
	t.cycle, t.cycleT, t.groups, t.schur.convection, t.schur.convectionT = nil, nil, nil, nil, nil // their memory serves the new ones
	for i, v := range p.point {
		c.seen[i] = float32(p.reynolds * v)
	}
	wind := fem.NewWind(p.space, p.reynolds, p.point)
	vertices := t.coarsening.Vertices
	element := cachedEntries(wind.LinearConvection)
	coarse, coarseT := c.coarse.Cycles(1, p.assembleLinear(vertices, func(block []float64, e *fem.Cell, a, b int) {
		addIdentity(block, element(e, a, b))
	}, func(block []float64, f *fem.Face, a, b int) {
		if a == b && p.boundaries.ofFace(f).Kind == Pressure {
			addIdentity(block, -min(wind.NormalSpeed(f), 0)*cornerShare(f))
		}
	}))
	oseen, oseenT := t.level.WithWind(wind)
	drag := p.backflow.drag(p.reynolds)
	fine, fineT := p.frames.NewLevel(p.space, oseen, drag), p.frames.NewLevel(p.space, oseenT, drag)
	t.groups = t.factorGroups(wind)
	t.level, t.cycle, t.cycleT = fine, t.newCycle(fine, coarse), t.newCycle(fineT, coarseT)
	t.schur.follow(wind)
	return true
}

func (c *convection) outdated(p *Problem) bool {
	if c.checked == p.changes {
		return false
	}
	c.checked = p.changes
	const change, size = 0, 1
	p.sums = append(p.sums[:0], 0, 0)
	sums := p.sums
	for n := range p.space.Owned {
		for i := 4 * n; i < 4*n+3; i++ {
			w, seen := p.reynolds*p.point[i], float64(c.seen[i])
			sums[change] += (w - seen) * (w - seen)
			sums[size] += w * w
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	return sums[change] > windTolerance*windTolerance*sums[size] && sums[size] < math.MaxFloat32
}

// cachedEntries returns those of some element matrices, computing each matrix once.
func cachedEntries(of func(t *fem.Cell) [4][4]float64) func(t *fem.Cell, a, b int) float64 {
	last := -1
	var matrix [4][4]float64
	return func(t *fem.Cell, a, b int) float64 {
		if t.Index != last {
			last, matrix = t.Index, of(t)
		}
		return matrix[a][b]
	}
}

// byParts turns the term (w·∇q)·φ of a P1 convection matrix into −q·(w·∇φ), and keeps its
// streamline diffusion. The first is the same in each row, and the columns of the last sum to zero.
func byParts(matrix [4][4]float64, corners int) [4][4]float64 {
	var carried [4]float64
	for a := range corners {
		for b := range corners {
			carried[b] += matrix[a][b] / float64(corners)
		}
	}
	for a := range corners {
		for b := range corners {
			matrix[a][b] -= carried[a] + carried[b]
		}
	}
	return matrix
}

// follow sets the pressure's convection operator N. A source of fluid q is brought to the speed of the
// wind by a pressure with ∇p = −q·w, so N is −∫q·(w·∇φ). In this form it conserves mass on any mesh and
// at any boundary. That matters because a control's step is a source of size 1/h, and magnifies any loss.
//
// As [backflow] resists it, fluid that enters by a pressure opening counts as if its velocity were given.
func (s *schur) follow(wind *fem.Wind) {
	p := s.problem
	entersOpening := func(f *fem.Face) bool { return p.boundaries.ofFace(f).Kind == Pressure && wind.NormalSpeed(f) < 0 }
	var inflow []int
	for i := range p.space.Faces {
		if entersOpening(&p.space.Faces[i]) {
			inflow = append(inflow, i)
		}
	}
	if s.laplacian == nil || p.backflow != nil && p.comm.Any(!slices.Equal(inflow, s.inflow)) {
		laplacian := p.pressureLaplacian(slices.Repeat([]float64{1}, p.space.Cells()), func(f *fem.Face) float64 {
			if entersOpening(f) {
				return inflowRobin
			}
			return laplacianRobin
		})
		s.laplacian = precond.NewAMG[float32](laplacian, p.cycleSettings(p.pressure))
		s.inflow, s.carried = inflow, s.laplacian.NewVector()
	}
	s.hindrance = float32(1 + hindranceShare*p.reynolds*p.meanSpeed())
	element := cachedEntries(func(t *fem.Cell) [4][4]float64 { return byParts(wind.LinearConvection(t), p.shape.Corners) })
	matrix := p.space.Assemble(fem.Assembly{
		Rows: p.pressure, Cols: p.pressure, Linear: true, Shape: scalar,
		Add: func(block []float64, t *fem.Cell, a, b int) { block[0] += element(t, a, b) },
	})
	s.convection = sparse.Pack[float32](matrix, sparse.Packing{})
	s.convectionT = sparse.Pack[float32](matrix.Transpose(), sparse.Packing{})
}

// meanSpeed returns that of the current flow, over the volume. Collective.
func (p *Problem) meanSpeed() float64 {
	const integral, volume = 0, 1
	sums := make([]float64, 2)
	for e := range p.space.Cells() {
		share := p.space.Cell(e).Volume
		for _, n := range p.space.Nodes(e)[p.shape.Corners:] {
			sums[integral] += share * space3.Norm(velocityOf(p.point, n))
			sums[volume] += share
		}
	}
	p.comm.Allreduce(dist.Sum, sums)
	return sums[integral] / sums[volume]
}
