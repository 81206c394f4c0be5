# A one-node SLURM on the loopback interface, with its state in a scratch folder.
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.

start_slurm() {
	local host program
	for program in munged mungekey slurmctld slurmd sbatch; do
		command -v $program >/dev/null ||
			{ echo "$program is missing: apt-get install slurmctld slurmd slurm-client munge" >&2; exit 2; }
	done
	((EUID == 0)) || { echo "starting SLURM needs root" >&2; exit 2; }
	host=$(hostname -s)
	slurm=$(mktemp -d)
	chmod 755 "$slurm"
	mkdir "$slurm"/{run,state,spool,tmp}
	export SLURM_CONF=$slurm/slurm.conf
	# A requeued job waits for its old credential to expire.
	cat >"$SLURM_CONF" <<-CONF
		ClusterName=test
		SlurmctldHost=$host(127.0.0.1)
		SlurmUser=root
		SlurmctldPort=16817
		SlurmdPort=16818
		AuthInfo=socket=$slurm/run/munge.sock,cred_expire=10
		CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
		StateSaveLocation=$slurm/state
		SlurmdSpoolDir=$slurm/spool
		TmpFS=$slurm/tmp
		SlurmctldPidFile=$slurm/run/slurmctld.pid
		SlurmdPidFile=$slurm/run/slurmd.pid
		SlurmctldLogFile=$slurm/slurmctld.log
		SlurmdLogFile=$slurm/slurmd.log
		ProctrackType=proctrack/linuxproc
		TaskPlugin=task/affinity
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU
		SchedulerParameters=sched_interval=2,batch_sched_delay=0
		SlurmdParameters=config_overrides
		ReturnToService=2
		NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
		PartitionName=debug Nodes=$host Default=YES State=UP
	CONF
	trap stop_slurm EXIT
	mungekey --create --keyfile "$slurm/munge.key"
	munged --key-file "$slurm/munge.key" --socket "$slurm/run/munge.sock" --pid-file "$slurm/run/munged.pid" \
		--log-file "$slurm/munged.log" --seed-file "$slurm/munge.seed"
	slurmctld
	slurmd
	await 60 "the node to come up" node_is_idle
}

node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }

queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

gone() { ! grep -qs '^State:.[^Z]' "/proc/$1/status"; }

stop_slurm() {
	local daemon pid
	if [[ -s $slurm/run/slurmctld.pid ]]; then
		scancel --partition=debug && await 60 "the jobs to end" queue_is_empty || true
	fi
	for daemon in slurmd slurmctld munged; do
		pid=$(cat "$slurm/run/$daemon.pid" 2>/dev/null) || continue
		kill "$pid" && await 30 "$daemon to stop" gone "$pid" || true
	done
	rm -rf "$slurm"
}

# await SECONDS WHAT COMMAND... waits for the command to succeed.
await() {
	local tries
	for ((tries = 5 * $1; tries > 0; tries--)); do
		"${@:3}" && return
		sleep 0.2
	done
	echo "waited $1 s in vain for $2" >&2
	return 1
}
