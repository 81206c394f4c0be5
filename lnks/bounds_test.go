package lnks

import (
	"fmt"
	"testing"

	"github.com/lnks-solver/lnks/dist"
	"github.com/lnks-solver/lnks/internal/input"
	"github.com/lnks-solver/lnks/internal/testkit/disttest"
	"github.com/lnks-solver/lnks/internal/testkit/testproblem"
)

func TestBoundedOptimaAreTheReference(t *testing.T) {
	for _, cfg := range []testproblem.Config{{Points: 5}, {Points: 14}, {Points: 14, Reaction: 5, Metric: true}} {
		cfg.Bounds = true
		want := testproblem.Reference(cfg)
		for _, name := range []string{"lnks", "lnks-i", "lnks-ii", "lnks-iii"} {
			t.Run(fmt.Sprintf("%s/points=%d/reaction=%g", name, cfg.Points, cfg.Reaction), func(t *testing.T) {
				disttest.Each(t, func(t *testing.T, c *dist.Comm) {
					compare(t, c, minimize(t, testproblem.New(c, cfg), preset(t, name, 1e-10)), want)
				})
			})
		}
	}
}

func TestOtherPresetsRefuseBounds(t *testing.T) {
	for _, name := range []string{"lnk", "n-rsqp", "qn-rsqp"} {
		p := testproblem.New(dist.Self(), testproblem.Config{Bounds: true})
		if _, err := Minimize(t.Context(), p, preset(t, name, 1e-6)); !input.IsBad(err) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestConstrainedOptimaAreTheReference(t *testing.T) {
	for _, cfg := range []testproblem.Config{
		{Equality: true}, {Inequality: true}, {Equality: true, Bounds: true, Metric: true},
		{Equality: true, Reaction: 5}, {Equality: true, Inequality: true, Bounds: true, Reaction: 5, Metric: true},
	} {
		cfg.Points = 14
		want := testproblem.Reference(cfg)
		for _, name := range []string{"lnks", "lnks-i"} {
			t.Run(fmt.Sprintf("%s/%+v", name, cfg), func(t *testing.T) {
				disttest.Each(t, func(t *testing.T, c *dist.Comm) {
					compare(t, c, minimize(t, testproblem.New(c, cfg), preset(t, name, 1e-10)), want)
				})
			})
		}
	}
}
