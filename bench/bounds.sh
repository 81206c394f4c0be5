#!/bin/sh
# Solves the duct with and without bounds on its control, on 2 ranks, for Stokes flow and at a
# Reynolds number of 20. The arguments are mesh sizes. It needs make build and Gmsh.
set -eu
cd "$(dirname "$0")/.."
mkdir -p build/bench
[ $# -gt 0 ] || set -- 0.06 0.036

echo "equations bounds states iterations seconds"
for h; do
	mesh=build/bench/duct-$h.msh
	[ -e "$mesh" ] || gmsh -3 examples/cases/duct.geo -setnumber h "$h" -v 1 -o "$mesh"
	for flow in stokes:1.0:0.5 navier-stokes:0.0022:0.2; do
		equations=${flow%%:*} viscosity=${flow#*:} limit=${flow##*:}
		for bound in inf "$limit"; do
			sed -e "s/^viscosity = .*/viscosity = ${viscosity%:*}\nequations = '$equations'/" \
				-e "s/^type = \"control\"/&\nlower = -$bound\nupper = $bound/" examples/cases/duct.toml >build/bench/bounded.toml
			bin/lnks-stokes build/bench/bounded.toml --mesh "$mesh" --ranks 2 --json --quiet |
				sed -E "s/.*\"seconds\":([0-9.]{4}).*\"states\":([0-9]+).*\"iterations\":([0-9]+).*/$equations $bound \2 \3 \1/"
		done
	done
done
