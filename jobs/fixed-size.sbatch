#!/usr/bin/env bash
# Fixed-size scaling on the cylinder problem (Table 4.6).
#
#   jobs/submit jobs/fixed-size.sbatch OUT [lnks-scaling flags]
#
#SBATCH --job-name=lnks-fixed-size
#SBATCH --ntasks=128
#SBATCH --threads-per-core=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

study fixed-size "$@"
