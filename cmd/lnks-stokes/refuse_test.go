package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lnks-solver/lnks/internal/testkit/mpitest"
)

func TestRefusals(t *testing.T) {
	pipe, mesh := example("pipe.toml"), read(t, example("pipe.msh"))
	changed := func(oldNew ...string) []string { return []string{edited(t, "pipe.toml", oldNew...)} }
	huge := write(t, "huge.msh", mesh)
	must(t, os.Truncate(huge, 1<<42)) // a hole, which takes no room
	const inflow, control = `value = ["1-y^2-z^2"`, `type = "control"`
	for _, c := range []struct {
		args []string
		says string
	}{
		{[]string{"--stats", "9"}, `did you mean "--states"`},
		{[]string{"--method", "lnks-2"}, `unknown value "lnks-2" for --method: did you mean "lnks-i"`},
		{[]string{"--problem", "cilinder"}, `did you mean "cylinder"`},
		{[]string{"--stokes-pc=amg"}, `did you mean "mg"`},
		{[]string{"--states", "-5"}, "not a positive whole number"},
		{[]string{"--states", "1e13"}, "of memory"},
		{[]string{"--refine", "12"}, "of memory"},
		{[]string{pipe, "--refine", "999"}, "of memory"},
		{[]string{pipe, "--mesh", huge}, "of memory"},
		{[]string{"--refine", "-1"}, "must not be negative"},
		{[]string{"--rtol", "0"}, "above 0"},
		{[]string{"--rtol", "nan"}, "above 0"},
		{[]string{"--reynolds", "-1"}, "not negative"},
		{[]string{"--method", "flecs", "--kkt-pc", "p4"}, "no KKT preconditioner"},
		{[]string{pipe, "--states", "9000"}, "use --refine"},
		{[]string{pipe, "--problem", "cylinder"}, "not both"},
		{[]string{"absent.toml"}, "absent.toml: no such file"},
		{[]string{example("pipe.msh")}, "give it with --mesh"},
		{[]string{"--mesh", example("pipe.msh")}, "does not have the surfaces of the built-in cylinder"},
		{[]string{pipe, "--mesh", "absent.msh"}, "absent.msh"},
		{[]string{pipe, "--mesh", write(t, "half.msh", mesh[:len(mesh)/2])}, "half.msh"},
		{[]string{pipe, "--out", filepath.Join(pipe, "out")}, "cannot be written"},
		{changed("mesh =", "# mesh ="), "names no mesh"},
		{changed("viscosity", "viscocity"), `edited.toml:3: unknown key "viscocity": did you mean "viscosity"`},
		{changed("viscosity = 1.0", "viscosity = 0"), "edited.toml:3: viscosity = 0: it must be positive"},
		{changed("rho = 1.0", "rho = -1.0"), "edited.toml:7: rho = -1.0: it must not be negative"},
		{changed("boundary.outlet", "boundary.outlte"), `edited.toml:14: the mesh has no surface "outlte": did you mean "outlet"`},
		{changed("[boundary.outlet]\ntype = \"outflow\"", ""), "no condition: add [boundary.outlet]"},
		{changed(inflow, `value = ["1-y^"`), `edited.toml:12: cannot read the formula "1-y^"`},
		{changed(inflow, `value = ["sqrt(y)"`), `edited.toml:12: the formula "sqrt(y)" in boundary.inlet.value is not finite: it is NaN at x = `},
		{changed(`target = ["1-y^2-z^2"`, `target = ["log(3.9-x)"`), "edited.toml:8: the formula"},
		{changed(control, `type = "wall"`), "no controls to optimise"},
		{append(changed(control, `type = "wall"`, `"outflow"`, `"wall"`), "--method=forward"), "flux"},
		{append(changed(control, control+"\nupper = 1"), "--method=flecs"), "cannot keep the bounds"},
		{changed(control, control+"\nlower = 'y'\nupper = 0"), "bound"},
	} {
		out := filepath.Join(t.TempDir(), "out")
		r := local(3).run(t, 2, append([]string{"--out", out}, c.args...)...)
		if r.Converged || !strings.Contains(r.Error, c.says) || r.log != "lnks-stokes: "+r.Error+"\n" {
			t.Errorf("%v: want only %q, got\n%s", c.args, c.says, r.log)
		}
		if left, _ := filepath.Glob(filepath.Join(out, "[a-z]*")); left != nil {
			t.Errorf("%v leaves %v, which would bar the next run", c.args, left)
		}
	}
}

func TestRefusedInputKeepsEarlierResults(t *testing.T) {
	earlier := write(t, "result.json", "{}")
	local(1).run(t, 2, edited(t, "pipe.toml", `"control"`, `"wall"`), "--overwrite", "--out", filepath.Dir(earlier))
	if _, err := os.Stat(earlier); err != nil {
		t.Error(err)
	}
}

func TestMPISpeaksOnce(t *testing.T) {
	// The formula fails on one rank only, at the outlet.
	oneRank := edited(t, "pipe.toml", `target = ["1-y^2-z^2"`, `target = ["log(3.9-x)"`)
	for _, l := range []launch{openMPI(3), mpich(2)} {
		t.Run(l.String(), func(t *testing.T) {
			for _, arg := range []string{"--methd=lnks", oneRank} {
				if r := l.run(t, 2, arg); strings.Count(r.log, r.Error) != 1 {
					t.Errorf("%s: want one error, got\n%s", arg, r.log)
				}
			}
			for flag, word := range map[string]string{"--help": "Usage:", "--version": "kernel:"} {
				if got := mpitest.Run(t, l.command(t, flag)); got.Status != 0 || strings.Count(got.Stdout, word) != 1 {
					t.Errorf("%s gives %+v", flag, got)
				}
			}
		})
	}
}
