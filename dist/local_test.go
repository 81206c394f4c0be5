package dist

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/lnks-solver/lnks/internal/testkit/seeded"
)

func TestLocalPassesTheChecks(t *testing.T) {
	for _, check := range checks {
		for _, ranks := range []int{1, 2, 3, 7} {
			if err := Local(ranks, check.run); err != nil {
				t.Errorf("%s on %d ranks: %v", check.name, ranks, err)
			}
		}
	}
}

func TestSumCountsEveryRankOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ranks := rapid.IntRange(1, 62).Draw(t, "ranks")
		err := Local(ranks, func(c *Comm) error {
			return same("sum", []int64{c.ReduceInt(Sum, 1<<c.Rank())}, []int64{1<<ranks - 1})
		})
		if err != nil {
			t.Fatal(err)
		}
	})
}

func TestOneRankEndsAll(t *testing.T) {
	leavers := map[string]func() error{
		"planted":                   func() error { return errors.New("planted") },
		"panic on rank 2: planted":  func() error { panic("planted") },
		"stopped without returning": func() error { runtime.Goexit(); return nil },
		errLeftEarly.Error():        func() error { return nil },
	}
	waiters := []func(*Comm){
		(*Comm).Barrier,
		func(c *Comm) { Gather(c, 0, []int{1}) },
		func(c *Comm) { e, _, _ := shift(c, 1); e.Start(); e.Wait() },
	}
	for want, leave := range leavers {
		for _, wait := range waiters {
			var reports []string
			onError := func(err error) int { reports = append(reports, err.Error()); return 5 }
			status := Run(Config{Ranks: 4, OnError: onError}, func(c *Comm) error {
				if c.Rank() == 2 {
					return leave()
				}
				wait(c)
				return nil
			})
			if status != 5 || len(reports) != 1 || !strings.Contains(reports[0], want) {
				t.Errorf("status %d, reports %q; want 5 and %q", status, reports, want)
			}
		}
	}
}

func TestLocalAllocatesNothing(t *testing.T) {
	const runs = 50
	err := Local(3, func(c *Comm) error {
		e, _, _ := shift(c, 100)
		step := func() { e.Start(); c.Reduce(Sum, 1); e.Wait() }
		if c.Rank() > 0 {
			for range runs + 1 {
				step()
			}
			return nil
		}
		return same("allocations", []float64{testing.AllocsPerRun(runs, step)}, []float64{0})
	})
	if err != nil {
		t.Error(err)
	}
}

func TestProfileChargesTheInnermostPhase(t *testing.T) {
	err := Local(2, func(c *Comm) error {
		e, _, _ := shift(c, 10)
		outer := c.Enter("outer")
		c.AddFlops(3)
		inner := c.Enter("inner")
		e.Start()
		e.Wait()
		inner.Leave()
		c.Barrier()
		outer.Leave()
		Alltoall(c, [][]int64{{1}, {2}})
		got := c.Profile()
		for i := range got {
			got[i].Seconds = 0
		}
		return same("profile", got, []Counts{
			{Phase: "other", Messages: 1, Bytes: 8, Alltoalls: 1},
			{Phase: "outer", Flops: 3, Reductions: 1},
			{Phase: "inner", Messages: 1, Bytes: 40, Exchanges: 1},
		})
	})
	if err != nil {
		t.Error(err)
	}
}

func TestFindLauncher(t *testing.T) {
	const step = " SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=3"
	for environment, want := range map[string]*launcher{
		"":                       nil,
		"SLURM_NTASKS=8":         nil, // a batch script
		"SLURM_STEP_NUM_TASKS=1": nil,
		step:                     {rank: 3, size: 4},
		"PMIX_RANK=3" + step:     {family: openMPI, rank: 3, size: 4},
		"PMI_RANK=5 PMI_SIZE=6 PMIX_RANK=3" + step:                        {family: mpich, rank: 5, size: 6},
		"OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6 PMI_SIZE=4" + step: {family: openMPI, rank: 5, size: 6},
	} {
		variables := map[string]string{}
		for setting := range strings.FieldsSeq(environment) {
			name, value, _ := strings.Cut(setting, "=")
			variables[name] = value
		}
		got := findLauncher(func(name string) string { return variables[name] })
		if got != nil {
			got.name = ""
		}
		if (got == nil) != (want == nil) || got != nil && *got != *want {
			t.Errorf("%s: got %+v, want %+v", environment, got, want)
		}
	}
}

// The same program runs on goroutines, as here, and under mpirun.
func ExampleRun() {
	status := Run(Config{Ranks: 4}, func(c *Comm) error {
		sum := c.Reduce(Sum, float64(c.Rank()))
		if c.Rank() == 0 {
			fmt.Println(c.Size(), "ranks sum to", sum)
		}
		return nil
	})
	fmt.Println("exit status", status)
	// Output:
	// 4 ranks sum to 6
	// exit status 0
}
