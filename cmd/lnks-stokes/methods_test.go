package main

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestOtherMethodsReachTheReference(t *testing.T) {
	for _, method := range []string{
		"flecs", "mad", "auglag", "homotopy", "lnks --kkt-pc=p4-approximate", "lnks-ii", "n-rsqp --stokes-pc=mg --hessian-pc=control",
	} {
		t.Run(method, func(t *testing.T) {
			args := append([]string{example("pipe.toml"), "--rtol=1e-8", "--method"}, strings.Fields(method)...)
			local(2).run(t, 0, args...).matches(t, "pipe.toml")
		})
	}
}

func TestAutoNamesTheMethodThatItChose(t *testing.T) {
	for file, want := range map[string]string{"pipe.toml": "lnks", "duct-limited.toml": "auglag"} {
		if got := local(2).run(t, 0, example(file), "--method=auto"); got.Method != want {
			t.Errorf("%s was solved by %s, want %s", file, got.Method, want)
		}
	}
}

func TestBounds(t *testing.T) {
	within := func(limit float64) string {
		return edited(t, "duct.toml", `type = "control"`, fmt.Sprintf("type = 'control'\nlower = %g\nupper = %g", -limit, limit))
	}
	local(1).run(t, 0, within(10)).matches(t, "duct.toml") // these are idle

	const limit, area = 0.1, math.Pi * 0.05 * 0.41
	free, tight := referenceOf(t, "duct.toml"), local(3).run(t, 0, within(limit))
	if !(1.01*free.objective < tight.Objective && tight.Objective < free.uncontrolled) || tight.ControlNorm > limit*math.Sqrt(3*area) {
		t.Errorf("tight bounds give %s", tight.text)
	}
	near(t, "another method's objective", local(1).run(t, 0, within(limit), "--method=homotopy").Objective, tight.Objective, 1e-6)
}
