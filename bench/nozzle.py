#!/usr/bin/env python3
"""Set the speed on the axis of the FDA's nozzle beside the measured one: nozzle.py [H].

It fails unless each is met within 10%, or within two deviations.
"""
import csv
import sys

from runs import ROOT, mesh, solve

HARD = ROOT / "examples/hard"
h = float(sys.argv[1]) if len(sys.argv) > 1 else 0.0008
with open(HARD / "fda-axis.tsv") as table:
    rows = list(csv.DictReader(table, delimiter="\t"))
places, means, deviations = ([float(row[key]) for row in rows] for key in ("z", "mean_speed", "deviation"))
probes = "[probes]\n" + "".join(f"at{i} = [0, 0, {z}]\n" for i, z in enumerate(places))
result = solve((HARD / "nozzle.toml").read_text() + probes, mesh("examples/hard/nozzle", h), "--method=forward")
speeds = [probe["velocity"][2] for probe in result["probes"]]

print(f"{result['states']:,} states, {result['outer_iterations']} Newton steps, {result['iterations']} iterations, {result['seconds']:.0f} s")
print("| z, mm |", " | ".join(f"{1000 * z:g}" for z in places), "|")
for name, values in (("measured", means), ("its deviation", deviations), ("computed", speeds)):
    print(f"| {name} |", " | ".join(f"{v:.3f}" for v in values), "|")
sys.exit(any(abs(speed - mean) > max(0.1 * mean, 2 * deviation) for speed, mean, deviation in zip(speeds, means, deviations)))
