package stokes

import (
	"slices"

	"github.com/lnks-solver/lnks/fem"
	"github.com/lnks-solver/lnks/internal/discrete/frame"
	"github.com/lnks-solver/lnks/internal/discrete/space3"
)

// lifting supplies the lower factor of the Stokes matrix next to the controlled boundary.
//
// A control's step reaches the flow preconditioner as a velocity that stops dead at
// the first free nodes. Its divergence is large, however smooth the step, and the
// upper factor alone would answer with a large false pressure. One Jacobi sweep Ṽ
// carries the velocity across the first layer of elements, and the source of mass
// becomes r_p − B·Ṽ·r_u. That removes most of the error at almost no cost.
type lifting struct {
	free    *frame.Packing
	layer   *fem.Elements[float32] // the elements at the swept nodes
	touched []int32                // their nodes
	swept   []int32                // the free nodes of the elements at the controls
	field   []float32              // zero between calls
	ghosts  []float32              // its part at the ghosts
}

// liftingWeight makes the sweep of a smooth step about linear across the layer.
// It was fitted to the iterations of the built-in cylinder, from 50,000 to 1,000,000 states.
const liftingWeight = 1.15

// newLifting returns nil if no boundary is controlled. Collective.
func newLifting(p *Problem) *lifting {
	s := p.space
	if !p.comm.Any(s.Controlled > 0) {
		return nil
	}
	l, flags := &lifting{free: p.free, field: fem.NewField[float32](s)}, p.y[0]
	l.ghosts = l.field[4*s.Owned:]
	for _, n := range p.actuated.nearNodes {
		if int(n) < s.Free {
			l.swept, flags[4*n] = append(l.swept, n), 1
		}
	}
	s.Update(flags)
	l.layer = fem.Isolated(fem.Single(s.Elements(func(e int) bool {
		return slices.ContainsFunc(s.Nodes(e), func(n int32) bool { return flags[4*n] > 0 })
	})))
	clear(flags)
	l.touched = l.layer.Touched()
	return l
}

func (l *lifting) clear() {
	clear(l.ghosts)
	clearNodes(l.field, l.touched)
}

// correctSource subtracts B·Ṽ·force from the pressures of a field, whose ghosts are zero.
func (l *lifting) correctSource(source, force []float32, level *frame.Level) {
	for _, n := range l.swept {
		*(*[4]float32)(l.field[4*n:]) = level.InverseBlock(n, force)
	}
	l.layer.Apply(fem.Divergence(source, -liftingWeight, l.field))
	l.clear()
}

// correctVelocity is the transpose: it subtracts Ṽ·Bᵀ·pressure from the free velocities.
func (l *lifting) correctVelocity(velocity []float64, pressure []float32, level *frame.Level) {
	l.layer.Apply(fem.Gradient(l.field, -liftingWeight, pressure))
	for _, n := range l.swept {
		u := level.InverseBlock(n, l.field)
		step := space3.Vector{float64(u[0]), float64(u[1]), float64(u[2])}
		l.free.SetVelocity(velocity, n, space3.AddScaled(l.free.Velocity(velocity, n), 1, step))
	}
	l.clear()
}
