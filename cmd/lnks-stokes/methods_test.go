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
	for file, want := range map[string]string{"pipe.toml": "lnks", "duct-limited.toml": "lnks"} {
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
	for _, method := range []string{"auglag", "homotopy", "lnks-ii"} {
		near(t, method+"'s objective", local(1).run(t, 0, within(limit), "--method="+method).Objective, tight.Objective, 1e-6)
	}
}

func TestBoundsWithInertia(t *testing.T) {
	const viscous, inertial = "viscosity = 1.0", "viscosity = 0.02\nequations = 'navier-stokes'"
	free := edited(t, "duct.toml", viscous, inertial)
	limited := edited(t, "duct.toml", viscous, inertial, `type = "control"`, "type = 'control'\nlower = -0.1\nupper = 0.1")
	unbounded, want := local(2).run(t, 0, free), local(2).run(t, 0, limited, "--method=mad")
	got := local(3).run(t, 0, limited)
	near(t, "the objective", got.Objective, want.Objective, 1e-6)
	if got.Objective < 1.01*unbounded.Objective || got.Iterations > 3*unbounded.Iterations {
		t.Errorf("with bounds %s\nand without %s", got.text, unbounded.text)
	}
}
