#!/usr/bin/env python3
"""Print each outlet's share of the flow, from an output folder of lnks-stokes."""
import json
import pathlib
import sys

boundaries = json.loads(pathlib.Path(sys.argv[1], "result.json").read_text())["boundaries"]
inflow = -min(b["flux"] for b in boundaries)
print(", ".join(f"{b['name']} {b['flux'] / inflow:.1%}" for b in boundaries if b["flux"] > 1e-9 * inflow))
