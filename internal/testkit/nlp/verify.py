"""Check the last column of a problem table with SciPy's SLSQP.

Usage: python3 verify.py further.tsv
"""

import csv
import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize

Function = Callable[[np.ndarray], float]
NAMES = {name: getattr(np, name) for name in ("sin", "cos", "exp", "log", "sqrt", "pi")}


def compiled(text: str) -> Function:
    code = compile(text.replace("^", "**"), "formula", "eval")
    return lambda x: eval(code, NAMES, {f"x{i + 1}": v for i, v in enumerate(x)})


def verify(row: dict[str, str]) -> tuple[bool, float]:
    start, lower, upper = (np.array(row[key].split(","), float) for key in ("x0", "lower", "upper"))
    objective = compiled(row["objective"])
    equal, unequal = ([compiled(t) for t in row[key].split(";") if t] for key in ("equalities", "inequalities"))

    def violation(x: np.ndarray) -> np.ndarray:
        bounds = np.maximum(0, np.maximum(lower - x, x - upper))
        return np.array([c(x) for c in equal] + [min(c(x), 0) for c in unequal] + list(bounds))

    def solve(x: np.ndarray, box: float) -> float:
        # SLSQP needs independent equalities, so each is given as a thin band.
        bands = [lambda x, c=c, s=s: s * c(x) + 1e-11 for c in equal for s in (1, -1)]
        unit = abs(objective(start)) or 1.0
        found = minimize(
            lambda x: objective(x) / unit, x, method="SLSQP", jac="3-point",
            bounds=list(zip(np.maximum(lower, -box), np.minimum(upper, box))),
            constraints=[{"type": "ineq", "fun": c} for c in bands + unequal],
            options={"ftol": 1e-15, "maxiter": 300},
        )
        value = objective(found.x)
        return value if np.isfinite(value) and np.abs(violation(found.x)).max() < 1e-9 else np.inf

    starts = start * np.random.default_rng(1).uniform(0.1, 1.1, (12, len(start))) ** 2
    if row["fstar"] == "infeasible":
        least = min(least_squares(violation, x).cost for x in starts)
        return least > 0.01, least
    if row["fstar"] == "unbounded":
        near, far = (min(solve(x, box) for x in starts) for box in (10, 1000))
        return far < 50 * near < 0, far
    best, stated = min(solve(x, np.inf) for x in [start, *starts]), float(row["fstar"])
    return abs(best - stated) <= 1e-7 * (abs(stated) or 1), best


def main() -> int:
    warnings.simplefilter("ignore")
    failures = 0
    with open(sys.argv[1], encoding="utf-8") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            agrees, value = verify(row)
            failures += not agrees
            print(f"{row['name']:32} {row['fstar']:>14} {value:18.10g} {'ok' if agrees else 'DIFFERS'}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
