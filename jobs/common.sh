# What the batch scripts share.

source "$LNKS_JOBS/site.sh"
if [[ -n $LNKS_MODULES ]]; then
	read -ra modules <<<"$LNKS_MODULES"
	module load "${modules[@]}" || exit 2
fi
export PATH="$LNKS_BIN:$PATH"

# launch is the command that starts ranks, without their number.
binding=none
[[ $LNKS_PIN == yes ]] && binding=core
case $LNKS_LAUNCHER in
srun-pmix | srun-pmi2)
	launch=(srun --kill-on-bad-exit "--mpi=${LNKS_LAUNCHER#srun-}" "--cpu-bind=${binding/core/cores}")
	;;
mpirun)
	read -ra launch <<<"$LNKS_MPIRUN --bind-to $binding"
	;;
*)
	echo "LNKS_LAUNCHER=$LNKS_LAUNCHER: it must be srun-pmix, srun-pmi2 or mpirun" >&2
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
		--launch-command "${launch[*]}" --max-ranks "$SLURM_NTASKS" "${@:3}"
}
