#!/usr/bin/env bash
# One solve, which checkpoints before the time limit, requeues and goes on.
#
#   jobs/submit --ntasks=256 jobs/solve.sbatch OUT case.toml [lnks-stokes flags]
#
#SBATCH --job-name=lnks
#SBATCH --ntasks=16
#SBATCH --threads-per-core=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

if (($# < 1)) || [[ $1 == -* ]]; then
	echo "name the output folder after the script" >&2
	exit 2
fi
out=$1
flags=("${@:2}")
if ((${SLURM_RESTART_COUNT:-0} > 0)) && [[ -e $out/history.csv ]]; then
	flags=(--restart)
	for flag in "${@:2}"; do
		[[ $flag == --overwrite || $flag == --restart ]] || flags+=("$flag")
	done
fi
supervise "${launch[@]}" -n "$tasks" lnks-stokes --out "$out" "${flags[@]}"
