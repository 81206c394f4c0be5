#!/usr/bin/env python3
"""Print the iterations and seconds of the cases in examples/hard, on one rank."""
from runs import ROOT, Result, mesh, solve

HARD = ROOT / "examples/hard"
SET_UP = ("discretisation", "preconditioner set-up", "other")


def case(name: str) -> str:
    return (HARD / f"{name}.toml").read_text()


def show(title: str, r: Result) -> None:
    set_up = sum(phase["seconds"] for phase in r["profile"][0]["phases"] if phase["phase"] in SET_UP)
    each = 1e9 * (r["seconds"] - set_up) / (r["iterations"] * r["states"])
    print(f"{title:28}{r['states']:8,} states {r['iterations']:5} iterations {r['seconds']:6.2f} s, "
          f"of which set-up {set_up:.2f}; {each:.0f} ns a state and iteration", flush=True)


def run(title: str, text: str, geometry: str, h: float, **numbers: float) -> None:
    show(title, solve(text, mesh(f"examples/{geometry}", h, **numbers), "--profile", ranks=1))


for aspect, h in ((1, 0.17), (50, 0.26), (500, 0.26)):
    run(f"layers, aspect {aspect}", case("layers"), "hard/layers", h, aspect=aspect)
for aspect in (1, 50, 500):
    run(f"crossed layers, aspect {aspect}", case("layers"), "hard/crossed", 0.26, aspect=aspect)
for title, scale in (("one sliver", 1), ("no sliver", 0.9)):
    run(title, case("sliver"), "hard/sliver", 1, **{"Mesh.MeshSizeFactor": scale})
for name in ("cheap-wall", "cheap-force"):
    for rho in ("1", "1e-2", "1e-4", "1e-6"):
        run(f"{name}, rho {rho}", case(name).replace("rho = 1e-6", f"rho = {rho}"), "cases/pipe", 0.15)
for rho in ("1e-2", "1e-4"):
    bounded = case("cheap-force").replace("rho = 1e-6", f"rho = {rho}").replace("[force_control]", "[force_control]\nlower = -2\nupper = 2")
    run(f"bounded force, rho {rho}", bounded, "cases/pipe", 0.15)
run("ring", case("ring"), "hard/ring", 0.33)
