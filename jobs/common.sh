# What the batch scripts share.

source "$LNKS_JOBS/site.sh"
if [[ -n $LNKS_MODULES ]]; then
	read -ra modules <<<"$LNKS_MODULES"
	module load "${modules[@]}" || exit 2
fi
export PATH="$LNKS_BIN:$PATH"

# tasks is the size of the job. SLURM sets SLURM_NTASKS only if it was asked for tasks.
tasks=${SLURM_NTASKS:-0}
if ((tasks == 0)); then
	for group in ${SLURM_TASKS_PER_NODE//,/ }; do # such as 64(x3),32
		[[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] && ((tasks += BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
	done
fi
if ((tasks < ${SLURM_JOB_NUM_NODES:-0} * ${SLURM_NTASKS_PER_NODE:-0})); then
	echo "note: --ntasks=$tasks overrides --nodes with --ntasks-per-node; jobs/submit leaves out a script's own --ntasks" >&2
fi

# Intel MPI finds srun's other tasks only through SLURM's own PMI library.
if [[ $LNKS_LAUNCHER == srun-pmi2 && -n ${I_MPI_ROOT:-} && -z ${I_MPI_PMI_LIBRARY:-} ]]; then
	prefix=$(dirname "$(readlink -f "$(command -v srun)")")/..
	for library in "$prefix"/{lib64,lib,lib64/slurm,lib/slurm,lib/*-linux-gnu}/libpmi2.so{,.0}; do
		[[ -e $library ]] && export I_MPI_PMI_LIBRARY=$library && break
	done
	if [[ -z ${I_MPI_PMI_LIBRARY:-} ]]; then
		echo "Intel MPI needs SLURM's libpmi2.so, which is not beside srun: set I_MPI_PMI_LIBRARY in site.sh" >&2
		exit 2
	fi
fi

# launch is the command that starts ranks, without their number.
binding=none
[[ $LNKS_PIN == yes ]] && binding=core
case $LNKS_LAUNCHER in
srun-?*)
	launch=(srun --kill-on-bad-exit "--mpi=${LNKS_LAUNCHER#srun-}" "--cpu-bind=${binding/core/cores}")
	;;
mpirun)
	read -ra launch <<<"$LNKS_MPIRUN --bind-to $binding"
	;;
*)
	echo "LNKS_LAUNCHER=$LNKS_LAUNCHER: it must be mpirun, or srun- and a type from srun --mpi=list" >&2
	exit 2
	;;
esac

# supervise COMMAND... runs a command and passes on SLURM's warning of the time
# limit. If the command then stops with its work saved (status 3), the job goes
# back into the queue, unless it is being cancelled.
supervise() {
	local child status cancelled=no signalled
	"$@" &
	child=$!
	trap 'signalled=yes; kill -USR1 "$child"' USR1
	trap 'signalled=yes; cancelled=yes' TERM # SLURM sends this one to the ranks itself
	while signalled=no; do
		wait "$child"
		status=$?
		[[ $signalled == yes ]] && ((status > 128)) || break
	done
	if ((status == 3)) && [[ $cancelled == no ]]; then
		if ((${SLURM_RESTART_COUNT:-0} < LNKS_MAX_REQUEUES)); then
			echo "stopped with the work saved: requeueing job $SLURM_JOB_ID" >&2
			scontrol requeue "$SLURM_JOB_ID"
		else
			echo "stopped with the work saved, but requeued $LNKS_MAX_REQUEUES times already" >&2
		fi
	fi
	exit "$status"
}

# study STUDY OUT [FLAGS] runs a scaling study inside this job's allocation.
study() {
	if (($# < 2)); then
		echo "name the output folder after the script" >&2
		exit 2
	fi
	supervise lnks-scaling run "$1" --out "$2" --launcher "${LNKS_LAUNCHER%-*}" \
		--launch-command "${launch[*]}" --max-ranks "$tasks" "${@:3}"
}
