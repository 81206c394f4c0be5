#!/bin/sh
# Sets the default method beside the paper's inexact variants, on the same
# built-in meshes of the cylinder and 2 ranks. It needs make build.
set -eu
cd "$(dirname "$0")/.."
echo "method states iterations seconds objective"
for states in 25000 100000 400000; do
	for method in lnks lnks-ii lnks-iii; do
		bin/lnks-stokes --ranks 2 --states $states --method $method --json --quiet |
			sed -E "s/.*\"seconds\":([0-9.]+).*\"states\":([0-9]+).*\"objective\":([0-9.]+).*\"iterations\":([0-9]+).*/$method \2 \4 \1 \3/"
	done
done
