#!/bin/sh
# make.sh BIN FOLDER stores, in a new folder here, what the released commands in BIN write.
# A line of runs.txt holds a name, the flag that cuts the run short, and the command.
# Each run leaves its unfinished output, and finished.json from a run to the end.
set -eu
bin=$(realpath "$1")
cd "$(dirname "$0")"
mkdir "$2"
cp runs.txt "$2"
while read -r name limit command; do
	out=$2/$name
	"$bin"/$command --ranks=2 --quiet --out="$out" "$limit" >/dev/null || test $? = 1
	find "$out" -type f ! -name checkpoint.lnks ! -name result.json ! -name history.csv -delete
	"$bin"/$command --ranks=2 --quiet --rtol=1e-8 --json >"$out/finished.json"
done <runs.txt
