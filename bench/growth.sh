#!/bin/sh
# Times the built-in problems on one and two ranks, and from 500,000 to 10,000,000
# states. The runs are interleaved, and each line is the median of its repeats.
# It needs make build, Open MPI and 7 GB.
set -eu
cd "$(dirname "$0")/.."
. jobs/local/loopback.sh
log=$(mktemp)
trap 'rm "$log"' EXIT

# solve TRANSPORT RANKS PROBLEM STATES
solve() {
	launch="bin/lnks-stokes --ranks $2"
	[ "$1" = local ] || launch="mpirun -np $2 bin/lnks-stokes"
	$launch --problem "$3" --states "$4" --json --quiet |
		sed -E "s/.*\"seconds\":([0-9.]+),\"peak_bytes\":([0-9]+).*\"states\":([0-9]+).*\"iterations\":([0-9]+).*/$3 \3 $1 $2 \4 \1 \2/" >>"$log"
}

for round in 1 2 3 4 5; do
	for transport in local mpi; do
		solve $transport 1 cylinder 1e6
		solve $transport 2 cylinder 1e6
	done
	for problem in cylinder poiseuille; do
		solve local 2 $problem 5e5
		[ $((round % 2)) = 0 ] || solve local 2 $problem 5e6
	done
done
solve local 2 cylinder 1e7

echo "problem states transport ranks iterations seconds microseconds/state bytes/state"
sort -k1,1 -k2,2n -k3,4 -k6,6n "$log" | awk '
	function flush() { if (n) { split(rows[int((n + 1) / 2)], f); printf "%s %d %.2f %.2f %.0f\n", last, f[5], f[6], 1e6 * f[6] / f[2], f[7] / f[2] } }
	{ key = $1 " " $2 " " $3 " " $4; if (key != last) { flush(); n = 0; last = key } rows[++n] = $0 }
	END { flush() }'
