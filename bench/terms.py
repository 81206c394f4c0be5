#!/usr/bin/env python3
"""Print the iterations and seconds of each actuator and objective: terms.py duct|channel VISCOSITY|stokes H...

Set ROWS to a regular expression to run only some.
"""
import os
import random
import re
import sys

from runs import ROOT, WORK, mesh, solve

geometry, flow, *sizes = sys.argv[1:]
third = ", 0" if geometry == "duct" else ""
DISSIPATION = 'kind = "dissipation"\nrho = 1.0'
FORCE = f'kind = "force"\nboundaries = ["cylinder_front", "cylinder_back"]\ndirection = [1, 0{third}]'
TRACKING = 'kind = "tracking"\nrho = 1e-2\n'
viscosity = 1.0 if flow == "stokes" else float(flow)


def measured(count: int) -> str:
    """The uniform target, at random points."""
    path, draw = WORK / f"points-{count}.csv", random.Random(1).uniform
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        rows = (f"{draw(0, 2.2):.5f},{draw(0, 0.41):.5f},{draw(0, 0.41):.5f},0.4,0,0\n" for _ in range(count))
        path.write_text("x,y,z,u,v,w\n" + "".join(rows))
    return f'{TRACKING}data = "{path.name}"'


# The objective, and the keys of the control.
VARIANTS = {
    "dissipation": (DISSIPATION, ""),
    "normal": (DISSIPATION, 'direction = "normal"'),
    "tangential": (DISSIPATION, 'direction = "tangential"'),
    "no net flux": (DISSIPATION, "net_flux = 0"),
    "bounded normal jet": (DISSIPATION, 'direction = "normal"\nnet_flux = 0\nlower = -0.2\nupper = 0.2'),
    "smoothness": (DISSIPATION + "\nsmoothness = 0.01", ""),
    "power": (f'kind = "power"\nrho = {viscosity}', ""),
    "drag": (f"{FORCE}\nrho = {1000 * viscosity}", ""),
    "power and drag": (f'rho = {viscosity}\n[[objective.term]]\nkind = "power"\n[[objective.term]]\nweight = 0.3\n{FORCE}', ""),
    "tracking": (f"{TRACKING}target = [0.4, 0{third}]", ""),
    "1,000,000 points": (measured(1_000_000), ""),
    "50 points": (measured(50), ""),
}

plain = (ROOT / f"examples/cases/{geometry}.toml").read_text()
if flow != "stokes":
    plain = plain.replace("viscosity = 1.0", f'equations = "navier-stokes"\nviscosity = {viscosity}')
MOST_ITERATIONS = 10_000


def cell(case: str, h: str) -> str:
    try:
        r = solve(case, mesh(f"examples/cases/{geometry}", float(h)), f"--max-iterations={MOST_ITERATIONS}")
    except RuntimeError:
        return f"not converged in {MOST_ITERATIONS:,} iterations"
    return f"{r['states']:9,}: {r['iterations']:3} in {r['seconds']:5.2f} s"


for name, (objective, control) in VARIANTS.items():
    if re.search(os.environ.get("ROWS", ""), name):
        print(f"{name:20}", *(cell(plain.replace(DISSIPATION, objective) + control, h) for h in sizes), flush=True)
