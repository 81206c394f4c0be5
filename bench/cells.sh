#!/bin/sh
# Times plane flows and curved cells beside straight tetrahedra, on 2 ranks. The runs are
# interleaved, and each line is the median of its repeats: 3, or the argument. It needs make build, Gmsh and 3 GB.
set -eu
cd "$(dirname "$0")/.."
mkdir -p build/bench
log=$(mktemp)
trap 'rm "$log"' EXIT

# solve NAME FLAGS...
solve() {
	name=$1
	shift
	bin/lnks-stokes --ranks 2 --json --quiet "$@" |
		sed -E "s/.*\"seconds\":([0-9.]+),.*\"states\":([0-9]+).*\"iterations\":([0-9]+).*/$name \2 \3 \1/" >>"$log"
}

# channel H FLAGS...
channel() {
	mesh=build/bench/channel-$1.msh
	[ -e "$mesh" ] || gmsh -2 examples/cases/channel.geo -setnumber h "$1" -v 1 -o "$mesh"
	shift
	solve channel examples/cases/channel.toml --mesh "$mesh" "$@"
}

for _ in $(seq "${1:-3}"); do
	for h in 0.036 0.012 0.0036; do
		channel $h
	done
	for states in 1e4 9e4 1e6; do
		solve cylinder --states $states
	done
	for problem in cylinder poiseuille; do
		solve $problem --problem $problem --states 2e5
		solve $problem-curved --problem $problem --states 2e5 --curved
	done
done
channel 0.0036 --refine 1
solve cylinder --states 4e6

echo "problem states iterations seconds microseconds/state"
sort -k1,1 -k2,2n -k4,4n "$log" | awk '
	function flush() { if (n) { split(rows[int((n + 1) / 2)], f); printf "%s %d %.3f %.2f\n", last, f[3], f[4], 1e6 * f[4] / f[2] } }
	{ key = $1 " " $2; if (key != last) { flush(); n = 0; last = key } rows[++n] = $0 }
	END { flush() }'
