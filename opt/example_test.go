package opt_test

import (
	"fmt"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/opt"
)

// The gradient has a wrong sign.
func ExampleCheck() {
	p, err := opt.Functions{
		Start:     []float64{1, 2},
		Objective: func(x []float64) float64 { return x[0]*x[0] - x[1] },
		Gradient:  func(g, x []float64) { g[0], g[1] = 2*x[0], 1 },
	}.On(dist.Self())
	if err != nil {
		panic(err)
	}
	report, _ := opt.Check(p, opt.CheckSettings{})
	fmt.Println(report.Wrong())
	// Output: [Gradient]
}

func ExampleReduced() {
	p, err := opt.Functions{
		Start:     []float64{1, 2},
		Objective: func(x []float64) float64 { return x[0] * x[0] * x[1] },
	}.On(dist.Self())
	if err != nil {
		panic(err)
	}
	r, err := opt.NewReduced(opt.NewFull(p), nil, 0)
	if err != nil {
		panic(err)
	}
	g, hv := make([]float64, 2), make([]float64, 2)
	if err := r.Gradient(g, 1, nil); err != nil {
		panic(err)
	}
	if err := r.Hessian(hv, []float64{1, 0}); err != nil {
		panic(err)
	}
	fmt.Printf("%.3f %.3f\n", g, hv)
	// Output: [4.000 1.000] [4.000 2.000]
}
