package scaling

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestStepsKeepToFewNodes(t *testing.T) {
	t.Setenv("SLURM_TASKS_PER_NODE", "64(x3),32")
	r := Runner{Launcher: Srun, Command: []string{"srun"}, Solver: "s"}
	for ranks, want := range map[int]string{1: "--nodes=1 ", 64: "--nodes=1 ", 65: "--nodes=2 ", 224: "--nodes=4 ", 225: ""} {
		if got := strings.Join(r.commandLine(run{Ranks: ranks}, "", "", ""), " "); !strings.HasPrefix(got, "srun "+want+"-n") {
			t.Errorf("%d ranks start by %s", ranks, got)
		}
	}
	if got := packing([]string{"srun", "-N2"}, 8); got != nil {
		t.Errorf("%v overrides the user's choice", got)
	}
}

// The stand-in for sbatch gives a refusal a number of times, and then runs the job itself.
const refusingSbatch = `#!/bin/bash
for option; do
	case $option in --ntasks=*) ranks=${option#*=} ;; --output=*) output=${option#*=} ;; --wrap=*) wrap=${option#*=} ;; esac
done
echo >>"$0.$ranks"
if (($(wc -l <"$0.$ranks") <= REFUSALS)); then
	echo "sbatch: error: $REFUSAL" >&2
	exit 1
fi
LNKS_LAUNCH=env sh -c "$wrap --ranks=$ranks" >"$output"
`

func TestAFullQueueIsNoFailedRun(t *testing.T) {
	defer func(usual time.Duration) { resubmitTime = usual }(resubmitTime)
	resubmitTime = 20 * time.Millisecond
	const policy = "Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
	for _, c := range []struct {
		refusal, times string
		want           Tally
	}{
		{"QOSMaxSubmitJobPerUserLimit\n" + policy, "3", Tally{Converged: 2}},
		{"QOSMaxCpuPerJobLimit\n" + policy, "1000000", Tally{Failed: 2}},
		{"invalid partition specified", "1", Tally{Failed: 2}},
	} {
		r, _ := lawfulRunner(t)
		r.Launcher, r.Command = Sbatch, []string{filepath.Join(t.TempDir(), "sbatch")}
		if err := os.WriteFile(r.Command[0], []byte(refusingSbatch), 0o777); err != nil {
			t.Fatal(err)
		}
		t.Setenv("REFUSAL", c.refusal)
		t.Setenv("REFUSALS", c.times)
		mustRun(t.Context(), t, r, mustParse(t, smallStudy), c.want)
	}
}
