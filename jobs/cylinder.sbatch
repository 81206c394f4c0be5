#!/usr/bin/env bash
# Isogranular scaling on the cylinder problem (Tables 4.4 and 4.5).
#
#   jobs/submit jobs/cylinder.sbatch OUT [lnks-scaling flags]
#
#SBATCH --job-name=lnks-cylinder
#SBATCH --ntasks=256
#SBATCH --threads-per-core=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

study cylinder "$@"
