#!/usr/bin/env bash
# Isogranular scaling on the Poiseuille problem (Tables 4.2 and 4.3).
#
#   jobs/submit jobs/poiseuille.sbatch OUT [lnks-scaling flags]
#
#SBATCH --job-name=lnks-poiseuille
#SBATCH --ntasks=256
#SBATCH --threads-per-core=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log
source "${LNKS_JOBS:=$SLURM_SUBMIT_DIR/jobs}/common.sh" || exit 2

study poiseuille "$@"
