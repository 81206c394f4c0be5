#!/usr/bin/env bash
# The forward preconditioners compared (the paper's Table 4.1).
#
#   jobs/submit jobs/forward.sbatch OUT [lnks-scaling flags]
#
#SBATCH --job-name=lnks-forward
#SBATCH --ntasks=256
#SBATCH --threads-per-core=1
#SBATCH --time=02:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

study forward "$@"
