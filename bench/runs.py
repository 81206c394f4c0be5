"""What the scripts beside this one share: meshes by Gmsh, and solves of edited cases. They need make build."""
import json
import pathlib
import subprocess
from typing import NotRequired, TypedDict

ROOT = pathlib.Path(__file__).resolve().parent.parent
WORK = ROOT / "build/bench"


class Probe(TypedDict):
    velocity: list[float]


class Phase(TypedDict):
    phase: str
    seconds: float


class Rank(TypedDict):
    phases: list[Phase]


class Result(TypedDict):
    converged: bool
    states: int
    iterations: int
    outer_iterations: int
    seconds: float
    peak_bytes: int
    objective: float
    iterations_rounded: NotRequired[int]
    profile: NotRequired[list[Rank]]
    probes: NotRequired[list[Probe]]


def mesh(geometry: str, h: float, **numbers: float) -> pathlib.Path:
    """The mesh of a .geo file, for a size and any other numbers that it takes."""
    numbers = {"h": h} | numbers
    path = WORK / f"{pathlib.Path(geometry).name}-{'-'.join(f'{n:g}' for n in numbers.values())}.msh"
    options = [word for name, n in numbers.items() for word in ("-setnumber", name, str(n))]
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        subprocess.run(["gmsh", "-3", ROOT / f"{geometry}.geo", *options, "-v", "1", "-o", path], check=True)
    return path


def solve(case: str, mesh_file: pathlib.Path, *flags: str, ranks: int = 2) -> Result:
    """Solves the text of a case file, and fails unless it converges."""
    path = WORK / "edited.toml"
    path.write_text(case)
    command = [ROOT / "bin/lnks-stokes", path, "--mesh", mesh_file, f"--ranks={ranks}", "--json", "--quiet", *flags]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode != 0:
        raise RuntimeError(run.stderr + run.stdout)
    return json.loads(run.stdout)
