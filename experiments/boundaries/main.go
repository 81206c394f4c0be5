// Boundaries prints the iterations that slip walls and pressure openings take, beside
// those of the same flow with walls and an outflow, for docs/measurements/boundaries.md.
package main

import (
	"context"
	"fmt"
	"log"
	"maps"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/lnks"
	"github.com/lnks-solver/lnks/mesh"
	"github.com/lnks-solver/lnks/opt"
	"github.com/lnks-solver/lnks/stokes"
)

// The tags of the built-in meshes.
const inlet, outlet, wall = 1, 2, 3

const states = 20_000

// flow is a row of the table: a case with a flow rate, walls and an outflow.
type flow struct {
	name    string
	mesh    *mesh.Mesh
	data    stokes.Case
	control bool
}

func main() {
	fmt.Println("| flow | outflow | pressure outlet | both ends at a pressure | slip wall |")
	fmt.Println("|---|--:|--:|--:|--:|")
	for _, f := range flows() {
		kin, _ := f.solve(nil, f.control)
		opening := stokes.Condition{Kind: stokes.Pressure}
		// The pressure that drives the same flux without control.
		_, loads := f.solve(map[int]stokes.Condition{outlet: opening}, false)
		driving := stokes.Condition{Kind: stokes.Pressure, Pressure: func([3]float64) float64 { return loads[0].MeanPressure }}
		fmt.Printf("| %s | %d |", f.name, kin)
		variants := []map[int]stokes.Condition{{outlet: opening}, {inlet: driving, outlet: opening}, {wall: {Kind: stokes.Slip}}}
		for i, changes := range variants {
			if i == len(variants)-1 && f.data.Boundaries[wall].Kind == stokes.Control {
				fmt.Print(" |")
				continue
			}
			iterations, _ := f.solve(changes, f.control)
			fmt.Printf(" %d (%.2f) |", iterations, float64(iterations)/float64(kin))
		}
		fmt.Println()
	}
}

func flows() (all []flow) {
	pipe, duct := must(mesh.Pipe(dist.Self(), states)), must(mesh.Duct(dist.Self(), states))
	add := func(name string, m *mesh.Mesh, problem func(float64) stokes.Case, rate, reynolds float64, control bool) {
		data := problem(reynolds)
		data.Boundaries[inlet] = stokes.Condition{Kind: stokes.FlowRate, Rate: rate}
		for tag, condition := range data.Boundaries {
			if condition.Kind == stokes.Control && !control {
				data.Boundaries[tag] = stokes.Condition{Kind: stokes.Wall}
			}
		}
		if reynolds > 0 {
			name += fmt.Sprintf(", Re %g", reynolds)
		}
		all = append(all, flow{name, m, data, control})
	}
	const pipeRate, ductRate = 1.57, 0.0336 // those of the built-in inflows with inertia
	for _, reynolds := range []float64{0, 10, 100, 300} {
		add("pipe", pipe, stokes.Poiseuille, pipeRate, reynolds, false)
	}
	for _, reynolds := range []float64{0, 20} {
		add("cylinder", duct, stokes.Cylinder, ductRate, reynolds, false)
	}
	for _, reynolds := range []float64{0, 20} {
		add("control of the pipe", pipe, stokes.Poiseuille, pipeRate, reynolds, true)
	}
	for _, reynolds := range []float64{0, 5} {
		add("control of the cylinder", duct, stokes.Cylinder, ductRate, reynolds, true)
	}
	return all
}

// solve returns the Krylov iterations and the loads of the flow with some other conditions.
func (f flow) solve(changes map[int]stokes.Condition, control bool) (int, []stokes.Load) {
	data := f.data
	data.Boundaries = maps.Clone(data.Boundaries)
	maps.Copy(data.Boundaries, changes)
	p := must(stokes.New(f.mesh, data, stokes.Options{}))
	var result opt.Result
	if control {
		result = must(lnks.Minimize(context.Background(), p, lnks.Settings{}))
	} else {
		result = must(p.Forward(context.Background(), opt.Settings{}))
	}
	if result.Status != opt.Converged {
		log.Fatalf("%s: %s: %s", f.name, result.Status, result.Message)
	}
	return result.Counts.KrylovIterations, p.Loads(result.Iterate)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
