#!/usr/bin/env python3
"""Imitate a scan of the vessel: solve truth.toml, and write its velocity along x on a grid, with noise.

Usage: scan.py [SEED]. It writes scan.csv, and the flow that was measured to truth.json.
"""
import itertools
import json
import math
import pathlib
import random
import subprocess
import sys

SPACING = 1.0  # mm
NOISE = 0.05  # of the largest measured speed
RADIUS, BEND, STRAIGHT, ANGLE = 5, 20, 15, math.pi / 3  # as in vessel.geo
MARGIN = 0.1  # from the boundary


def is_inside(x: float, y: float, z: float) -> bool:
    turned = min(max(math.atan2(x, BEND - y), 0), ANGLE)
    along = x * math.cos(turned) - (BEND - y) * math.sin(turned)
    across = x * math.sin(turned) + (BEND - y) * math.cos(turned) - BEND
    return abs(along) < STRAIGHT - MARGIN and math.hypot(across, z) < RADIUS - MARGIN


def main() -> None:
    steps = [(i + 0.5) * SPACING for i in range(-round(STRAIGHT / SPACING), round(2 * BEND / SPACING))]
    points = [point for point in itertools.product(steps, repeat=3) if is_inside(*point)]
    probes = "".join(f"p{i} = {list(point)}\n" for i, point in enumerate(points))
    pathlib.Path("probed.toml").write_text(pathlib.Path("truth.toml").read_text() + "[probes]\n" + probes)
    solve = ["lnks-stokes", "probed.toml", "--method", "forward", "--json", "--quiet"]
    truth = json.loads(subprocess.run(solve, check=True, stdout=subprocess.PIPE).stdout)
    speeds = [probe["velocity"][0] for probe in truth.pop("probes")]
    deviation = NOISE * max(speeds)
    noise = random.Random(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    rows = [f"{x},{y},{z},{u + noise.gauss(0, deviation):.2f}\n" for (x, y, z), u in zip(points, speeds)]
    pathlib.Path("scan.csv").write_text("x [mm],y [mm],z [mm],u [mm/s]\n" + "".join(rows))
    pathlib.Path("truth.json").write_text(json.dumps(truth, indent=2))
    inlet = next(boundary for boundary in truth["boundaries"] if boundary["name"] == "inlet")
    print(f"{len(points)} points, noise {deviation:.2f}; flow rate {-inlet['flux']:.0f}, pressure drop {inlet['mean_pressure']:.0f}")


if __name__ == "__main__":
    main()
