"""SciPy's SLSQP on a problem that the parent process evaluates.

Both sides write float64 in the machine's order. The parent first sends n, m, the
limit of iterations, the tolerance, the start and the bounds. A request is its
kind and a design.
"""

import sys
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize

Vector = NDArray[np.float64]
VALUES, DERIVATIVES, FINISHED = 0, 1, 2


def read(count: int) -> Vector:
    return np.frombuffer(sys.stdin.buffer.read(8 * count)).copy()


def write(kind: int, x: Vector) -> None:
    sys.stdout.buffer.write(np.append(float(kind), x).tobytes())
    sys.stdout.buffer.flush()


def main() -> None:
    warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by rounding
    n, m, iterations = (int(v) for v in read(3))
    tolerance = float(read(1)[0])
    start, lower, upper = read(n), read(n), read(n)
    last: dict[int, tuple[Vector, Vector]] = {}

    def ask(kind: int, x: Vector) -> Vector:
        """Returns the objective's part and then the constraints', asking once for each design."""
        if kind not in last or not np.array_equal(last[kind][0], x):
            write(kind, x)
            last[kind] = x.copy(), read((m + 1) * (n if kind == DERIVATIVES else 1))
        return last[kind][1]

    result = minimize(
        lambda x: ask(VALUES, x)[0],
        start,
        jac=lambda x: ask(DERIVATIVES, x)[:n],
        bounds=Bounds(lower, upper),
        constraints={
            "type": "ineq",
            "fun": lambda x: ask(VALUES, x)[1:],
            "jac": lambda x: ask(DERIVATIVES, x)[n:].reshape(m, n),
        },
        method="SLSQP",
        options={"ftol": tolerance, "maxiter": iterations},
    )
    write(FINISHED, result.x)
    sys.stdout.buffer.write(np.float64(result.status).tobytes())


main()
