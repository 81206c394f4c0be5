package dist

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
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

// A rank with two neighbours must not pay for the size of the job.
func TestAskCostsTheSameOnAnyNumberOfRanks(t *testing.T) {
	bytesForEachRank := func(ranks int) float64 {
		var before, after runtime.MemStats
		err := Local(ranks, func(c *Comm) error {
			measure := func(stats *runtime.MemStats) {
				c.Barrier()
				if c.Rank() == 0 {
					runtime.ReadMemStats(stats)
				}
				c.Barrier()
			}
			measure(&before)
			for range 10 {
				Ask(c, []int{c.Rank() + 1, c.Rank() + 2}, func(q int) int { return q % ranks }, slices.Clone[[]int])
			}
			measure(&after)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return float64(after.TotalAlloc-before.TotalAlloc) / float64(ranks)
	}
	if few, many := bytesForEachRank(8), bytesForEachRank(1024); many > 1.25*few {
		t.Errorf("a rank allocates %.0f bytes among 8, and %.0f among 1024", few, many)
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
