#!/usr/bin/env python3
"""Design examples/benchmarks/bend.toml: topology.py size|resistance|ranks H [FLAG...]"""
import sys

from runs import ROOT, mesh, solve

study, h, *flags = sys.argv[1:]
case, cube = (ROOT / "examples/benchmarks/bend.toml").read_text(), mesh("examples/benchmarks/bend", float(h))
empty = solve(case, cube, "--method=forward", *flags)
print(f"empty: {empty['states']:,} states, {empty['iterations']} iterations, {empty['seconds']:.2f} s")
for alpha_max in ("1e2", "1e4", "1e6", "1e8") if study == "resistance" else ("2.5e4",):
    for ranks in (1, 2, 7) if study == "ranks" else (2,):
        r = solve(case.replace("2.5e4", alpha_max), cube, *flags, ranks=ranks)
        print(
            f"alpha_max {alpha_max}, {ranks} ranks: objective {r['objective']:.6f}, {r['outer_iterations']} designs, {r['iterations']} iterations,",
            f"{r['seconds']:.2f} s or {r['seconds'] / empty['seconds']:.0f} empty solves, {r['peak_bytes'] // r['states']} bytes a state;",
            f"rounded, a solve takes {r['iterations_rounded']}",
            flush=True,
        )
