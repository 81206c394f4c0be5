#!/usr/bin/env python3
"""Print the iterations of terms that are confined to a half of halves.geo: volumes.py 2|3 VISCOSITY|stokes H..."""
import sys

from runs import mesh, solve

dimension, flow, *sizes = sys.argv[1:]
depth = int(dimension) - 2
third = ", 0" * depth
inflow = "16*y*(1-y)*z*(1-z)" if depth else "4*y*(1-y)"
equations = "viscosity = 1.0" if flow == "stokes" else f'equations = "navier-stokes"\nviscosity = {flow}'
CASE = f"""{equations}
[boundary]
inlet = {{ type = "velocity", value = ["{inflow}", 0{third}] }}
outlet = {{ type = "outflow" }}
wall = {{ type = "wall" }}
floor = {{ type = "control" }}
[objective]
rho = 1.0
"""
DISSIPATION = '[[objective.term]]\nkind = "dissipation"\n'
TRACKING = f'[[objective.term]]\nkind = "tracking"\ntarget = ["y", "0.2*x"{third}]\n'
NEAR, FAR = 'volumes = ["near"]\n', 'volumes = ["far"]\n'
VARIANTS = {
    "dissipation": DISSIPATION,
    "dissipation near": DISSIPATION + NEAR,
    "tracking near": TRACKING + NEAR,
    "tracking far": TRACKING + FAR,
    "dissipation near, tracking far": DISSIPATION + NEAR + TRACKING + FAR,
    "dissipation far": DISSIPATION + FAR,
}

for name, terms in VARIANTS.items():
    results = (solve(CASE + terms, mesh("bench/halves", float(h), depth=depth)) for h in sizes)
    print(f"{name:32}", *(f"{r['states']:9,}: {r['iterations']:3} in {r['seconds']:5.2f} s" for r in results), flush=True)
