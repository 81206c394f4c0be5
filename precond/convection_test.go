package precond

import (
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/krylov"
	"github.com/lnks-solver/lnks/sparse"
)

func TestConvectionCyclesAreTransposes(t *testing.T) {
	disttest.Each(t, func(t *testing.T, c *dist.Comm) {
		for _, n := range []int{4, 9} {
			diffusion, modes := box{n: n}.build(c)
			a, _ := box{n: n, wind: r3.Vec{X: 100, Y: 30}}.build(c)
			amg := NewConvectionAMG[float64](diffusion, AMGSettings{Modes: modes})
			forward, transposed := amg.Cycles(1, sparse.Add(1, a, -1, diffusion))
			expectTransposes(t, a, AsOperator(forward), AsOperator(transposed), 1e-13)
		}
	})
}

func TestConvectionAMGAtAnyPecletNumber(t *testing.T) {
	disttest.On(t, 2, func(t *testing.T, c *dist.Comm) {
		const n, viscosity = 16, 1e-3
		diffusion, modes := box{n: n}.build(c)
		amg := NewConvectionAMG[float32](diffusion, AMGSettings{Modes: modes})
		for _, flow := range []struct {
			speed float64
			most  int
		}{{0, 12}, {30, 15}, {300, 30}, {3000, 70}} {
			a, _ := box{n: n, wind: r3.Vec{X: flow.speed, Y: flow.speed / 3}, scale: viscosity}.build(c)
			forward, transposed := amg.Cycles(viscosity, sparse.Add(1, a, -viscosity, diffusion))
			steps := max(iterations(t, &krylov.GMRES{Flexible: true}, a, AsOperator(forward)),
				iterations(t, &krylov.GMRES{Flexible: true}, a.Transpose(), AsOperator(transposed)))
			if steps > flow.most {
				t.Errorf("%d iterations at speed %g", steps, flow.speed)
			}
		}
	})
}
