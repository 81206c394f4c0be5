package checkpoint_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/lnks-solver/lnks/checkpoint"
	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/flecs"
	"github.com/lnks-solver/lnks/opt"
)

// A run on two ranks is stopped after five iterations, and one on three ranks finishes it.
func Example() {
	folder, err := os.MkdirTemp("", "checkpoint")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	file := checkpoint.File{Path: filepath.Join(folder, "run.lnks"), Fingerprint: 1, Description: "Rosenbrock's valley"}
	valley := opt.Functions{
		Start: []float64{-1.2, 1},
		Objective: func(x []float64) float64 {
			across, along := x[1]-x[0]*x[0], 1-x[0]
			return 100*across*across + along*along
		},
	}

	for _, ranks := range []int{2, 3} {
		err := dist.Local(ranks, func(c *dist.Comm) error {
			problem, err := valley.On(c)
			if err != nil {
				return err
			}
			// A real program's context would come from signal.NotifyContext.
			ctx, stop := context.WithCancel(context.Background())
			defer stop()
			settings := opt.Settings{Checkpoint: file.Saver(problem)}
			if ranks == 2 {
				settings.Monitor = func(p opt.Progress) {
					if p.Iterations == 5 {
						stop()
					}
				}
			} else if settings.Resume, err = file.Load(problem); err != nil {
				return err
			}
			result, err := flecs.Minimize(ctx, problem, flecs.Settings{Settings: settings})
			if c.Rank() == 0 {
				fmt.Println(result.Status, "on", ranks, "ranks; at the minimum:", result.Objective < 1e-6)
			}
			return err
		})
		if err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// interrupted on 2 ranks; at the minimum: false
	// converged on 3 ranks; at the minimum: true
}
