# Everything that differs from one cluster to another. Edit this file, or set
# the variables in the environment.

# Empty for the site's defaults.
: "${LNKS_ACCOUNT:=}"
: "${LNKS_PARTITION:=}"

# Modules to load, such as "gcc openmpi".
: "${LNKS_MODULES:=}"

# How ranks are started:
#   srun-pmix         srun --mpi=pmix, for Open MPI
#   srun-pmi2         srun --mpi=pmi2, for MPICH, Intel MPI and MVAPICH
#   srun-cray_shasta  srun --mpi=cray_shasta, for Cray MPICH
#   mpirun            the mpirun or mpiexec that LNKS_MPIRUN names
: "${LNKS_LAUNCHER:=srun-${SLURM_MPI_TYPE:-pmix}}"
: "${LNKS_MPIRUN:=mpirun}"

# Pin each rank to a core: yes or no.
: "${LNKS_PIN:=yes}"

# The folder of the three commands.
: "${LNKS_BIN:=$LNKS_JOBS/../bin}"

# How often a job that reaches its time limit goes back into the queue.
: "${LNKS_MAX_REQUEUES:=20}"

# If the MPI library is not found, or is an Open MPI that was built for PMI-2:
# export LNKS_MPI_LIBRARY=/opt/mpi/lib/libmpi.so.40
