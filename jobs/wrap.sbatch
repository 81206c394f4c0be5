#!/usr/bin/env bash
# What jobs/submit makes of --wrap: a shell command with the site's modules, in
# which $LNKS_LAUNCH starts a program on all the job's tasks.
#
#   jobs/submit --ntasks=256 --wrap='$LNKS_LAUNCH lnks-stokes --check-mpi'
#
#SBATCH --job-name=wrap
#SBATCH --threads-per-core=1
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

export LNKS_LAUNCH="${launch[*]} -n $tasks"
exec bash -c "$1"
