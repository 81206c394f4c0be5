#!/usr/bin/python3
"""Solve a case file with DOLFINx and PETSc: an independent reference, and the peer to beat.

Needs Debian's python3-dolfinx, python3-gmsh, python3-scipy and libopenblas0-serial. Runs under mpirun.
Prints one JSON object. Times leave out mesh reading and form compilation.

  --solver direct   one MUMPS factorisation, then CG on the reduced Hessian (the reference; also in 2D)
  --solver hypre    full-space LNKS with SQMR; BoomerAMG on the viscous block
  --solver pmg      the same, with P2-to-P1 multigrid and GAMG below it
  --forward         only the uncontrolled flow: one Stokes solve
"""
import argparse
import json
import pathlib
import resource
import time
import tomllib
import types
from collections.abc import Callable, Sequence
from typing import NotRequired, TypedDict, TypeVar

import gmsh
import numpy as np
import ufl
from dolfinx import cpp, fem
from dolfinx.io import gmshio
from dolfinx.mesh import Mesh
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy.linalg.blas import daxpy as axpy

COMM = MPI.COMM_WORLD
MATH = {n: getattr(np, n) for n in ("sin", "cos", "tan", "exp", "log", "sqrt", "tanh", "abs", "pi")}

Array = NDArray[np.float64]
Flow = tuple[Array, Array]  # velocity and pressure
Operator = Callable[[Array], Array]
Solver = TypeVar("Solver", PETSc.KSP, PETSc.PC)


class Objective(TypedDict):
    kind: str
    rho: float
    target: NotRequired[list[str | float]]


class Boundary(TypedDict):
    type: str
    value: NotRequired[list[str | float]]


class Case(TypedDict):
    mesh: str
    viscosity: float
    objective: Objective
    boundary: dict[str, Boundary]


def read_mesh(path: str | pathlib.Path) -> tuple[Mesh, cpp.mesh.MeshTags_int32, dict[str, int]]:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.merge(str(path))
    tags = {}
    dimension = gmsh.model.getDimension()
    for dim, tag in gmsh.model.getPhysicalGroups(dimension - 1):
        tags[str(tag)] = tags[gmsh.model.getPhysicalName(dim, tag)] = tag
    mesh, _, facets = gmshio.model_to_mesh(gmsh.model, COMM, 0, gdim=dimension)
    gmsh.finalize()
    return mesh, facets, tags


def interpolate(space: fem.FunctionSpace, formulas: Sequence[str | float]) -> PETSc.Vec:
    def values(p: Array) -> Array:
        names = dict(MATH, x=p[0], y=p[1], z=p[2])
        return np.array([eval(str(f).replace("^", "**"), {"__builtins__": {}}, names) + 0 * p[0] for f in formulas])

    field = fem.Function(space)
    field.interpolate(values)
    return field.vector.copy()


def assemble(form: fem.FormMetaClass) -> PETSc.Mat:
    matrix = fem.petsc.assemble_matrix(form)
    matrix.assemble()
    return matrix


class Problem:
    """Matrices over all velocity nodes, and masks for the free and the controlled ones."""

    def __init__(self, case: Case, mesh_path: str | pathlib.Path) -> None:
        mesh, facets, tags = read_mesh(mesh_path)
        self.nu, objective, dim = case["viscosity"], case["objective"], mesh.topology.dim
        self.V = V = fem.VectorFunctionSpace(mesh, ("Lagrange", 2))
        Q = fem.FunctionSpace(mesh, ("Lagrange", 1))
        u, v, p, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TrialFunction(Q), ufl.TestFunction(Q)
        groups = {tags[name]: b for name, b in case["boundary"].items()}
        ds = ufl.Measure("ds", domain=mesh, subdomain_data=facets)
        wall_mass = sum(ufl.inner(u, v) * ds(t) for t, b in groups.items() if b["type"] == "control")
        forms = [fem.form(f) for f in (
            2 * ufl.inner(ufl.sym(ufl.grad(u)), ufl.sym(ufl.grad(v))) * ufl.dx,
            -q * ufl.div(u) * ufl.dx, p * q * ufl.dx, wall_mass, ufl.inner(u, v) * ufl.dx)]

        COMM.barrier()
        self.start = time.perf_counter()
        strain, self.B, self.Mp, self.Mc = map(assemble, forms[:4])
        self.tracking = objective["kind"] == "tracking"
        self.A = strain
        self.A.scale(self.nu)
        self.H, self.weight = (assemble(forms[4]), 1.0) if self.tracking else (self.A, 2 / self.nu)
        self.target = interpolate(V, objective.get("target", [0] * dim))
        self.rho = objective["rho"]

        self.given, self.free, self.control = (self.A.createVecLeft() for _ in range(3))
        self.free.set(1)
        owned = V.dofmap.index_map.size_local
        for kind in ("control", "velocity", "wall"):  # on a shared node the later kind wins
            for tag, boundary in groups.items():
                if boundary["type"] != kind:
                    continue
                nodes = fem.locate_dofs_topological(V, dim - 1, facets.find(tag))
                rows = (dim * nodes[nodes < owned][:, None] + np.arange(dim)).ravel()
                self.free.array[rows] = 0
                self.control.array[rows] = kind == "control"
                self.given.array[rows] = interpolate(V, boundary.get("value", [0] * dim)).array[rows]

        self.Aff = self.A.copy()
        self.Aff.diagonalScale(self.free, self.free)
        self.Aff.setDiagonal(1 - self.free, PETSc.InsertMode.ADD_VALUES)

    def objective(self, u: PETSc.Vec) -> float:
        miss = u - self.target
        return 0.5 * self.weight * miss.dot(self.H * miss) + 0.5 * self.rho * u.dot(self.Mc * u)


def configure(solver: Solver, prefix: str, **settings: str | float) -> Solver:
    options = PETSc.Options(prefix)
    for name, value in settings.items():
        if not options.hasName(name):  # PETSC_OPTIONS wins
            options[name] = value
    solver.setOptionsPrefix(prefix)
    solver.setFromOptions()
    return solver


def on_arrays(matrix: PETSc.Mat, action: Callable[[PETSc.Vec, PETSc.Vec], None] | None = None) -> Operator:
    """A PETSc action as a function of NumPy arrays, without copies (Vec arithmetic leaks in petsc4py 3.18)."""
    x, y = matrix.createVecs()

    def run(values: Array) -> Array:
        out = np.empty(y.getLocalSize())
        x.placeArray(values)
        y.placeArray(out)
        (action or matrix.mult)(x, y)
        x.resetArray()
        y.resetArray()
        return out

    return run


def dot(a: Array, b: Array) -> float:
    return COMM.allreduce(float(a @ b))


def chebyshev(matrix: PETSc.Mat, prefix: str, steps: int, **bounds: str) -> Operator:
    ksp = PETSc.KSP().create(COMM)
    ksp.setOperators(matrix)
    configure(ksp, prefix, ksp_type="chebyshev", pc_type="jacobi", ksp_max_it=steps, ksp_norm_type="none", **bounds)
    return on_arrays(matrix, ksp.solve)


def velocity_cycle(problem: Problem, kind: str) -> PETSc.PC:
    """One symmetric multigrid cycle on the viscous block."""
    pc = PETSc.PC().create(COMM)
    pc.setOperators(problem.Aff)
    if kind == "hypre":
        boomer = dict(strong_threshold=0.5, coarsen_type="HMIS", interp_type="ext+i", P_max=4, agg_nl=1)
        return configure(pc, "u_", pc_type="hypre", **{f"pc_hypre_boomeramg_{k}": v for k, v in boomer.items()})
    linear = fem.VectorFunctionSpace(problem.V.mesh, ("Lagrange", 1))
    P = cpp.fem.petsc.interpolation_matrix(linear._cpp_object, problem.V._cpp_object)
    P.assemble()
    P.chop(1e-12)
    rows, cols, values = P.getValuesCSR()
    kept = np.r_[0, np.cumsum(values != 0)].astype(rows.dtype)
    P = PETSc.Mat().createAIJ(P.getSizes(), bsize=3, csr=(kept[rows], cols[values != 0], values[values != 0]))
    free = P.createVecRight()
    vertices = P.copy()
    vertices.chop(0.75)
    vertices.multTranspose(problem.free, free)
    P.diagonalScale(problem.free, free)
    coarse = problem.Aff.PtAP(P)
    coarse.setDiagonal(1 - free, PETSc.InsertMode.ADD_VALUES)
    points = coarse.createVecLeft()
    points.array[:] = linear.tabulate_dof_coordinates().ravel()[:points.getLocalSize()]
    coarse.setNearNullSpace(PETSc.NullSpace().createRigidBody(points))
    pc.setOptionsPrefix("u_")
    pc.setType("mg")
    pc.setMGLevels(2)
    pc.setMGInterpolation(1, P)
    pc.getMGCoarseSolve().setOperators(coarse)
    return configure(pc, "u_", mg_levels_ksp_type="chebyshev", mg_levels_pc_type="pbjacobi", mg_levels_ksp_max_it=2,
                     mg_coarse_ksp_type="preonly", mg_coarse_pc_type="gamg", mg_coarse_pc_gamg_coarse_eq_limit=600)


def sqmr(operator: Operator, precondition: Operator, b: Array, rtol: float) -> tuple[Array, int]:
    """Symmetric QMR. Returns the solution and the iteration count."""
    x, d, Kd, r, residual = 0 * b, 0 * b, 0 * b, b.copy(), b.copy()
    q = precondition(r)
    first = tau = dot(b, b) ** 0.5
    rho, theta = dot(r, q), 0
    for k in range(1, 3000):
        Kq = operator(q)
        alpha = rho / dot(q, Kq)
        axpy(Kq, r, a=-alpha)
        previous, theta = theta, dot(r, r) ** 0.5 / tau
        c2 = 1 / (1 + theta**2)
        tau *= theta * c2**0.5
        for update, direction in ((d, q), (Kd, Kq)):
            update *= c2 * previous**2
            axpy(direction, update, a=c2 * alpha)
        x += d
        residual -= Kd
        if dot(residual, residual) ** 0.5 <= rtol * first:
            return x, k
        z = precondition(r)
        rho, previous = dot(r, z), rho
        q = axpy(q, z, a=rho / previous)
    raise RuntimeError("SQMR did not converge")


class Operators:
    """The problem's matrices and masks, on arrays."""

    def __init__(self, problem: Problem) -> None:
        self.p = problem
        self.A, self.B, self.H = map(on_arrays, (problem.A, problem.B, problem.H))
        self.Bt = on_arrays(problem.B.copy().transpose())
        self.free, self.control, self.given = (v.array.copy() for v in (problem.free, problem.control, problem.given))
        self.at = np.flatnonzero(self.control)
        rows = PETSc.IS().createGeneral((problem.A.getOwnershipRange()[0] + self.at).astype(PETSc.IntType))
        wall_mass = problem.Mc.createSubMatrix(rows, rows)
        self.Mc, self.Wdd = on_arrays(wall_mass), problem.H.createSubMatrix(rows, rows)
        self.Wdd.scale(problem.weight)
        self.Wdd.axpy(problem.rho, wall_mass)
        self.pull = problem.weight * self.H(problem.target.array.copy())
        self.n = len(self.free)

    def hessian(self, u: Array) -> Array:
        out = self.p.weight * self.H(u)
        out[self.at] += self.p.rho * self.Mc(u[self.at])
        return out

    def lift(self) -> Array:
        """The Hessian's action on the prescribed velocities, through the full boundary mass matrix."""
        return self.p.weight * self.H(self.given) + self.p.rho * on_arrays(self.p.Mc)(self.given) - self.pull


class FullSpace(Operators):
    """LNKS on PETSc's kernels. Controls are stored in the velocity vector, beside the free nodes."""

    def __init__(self, problem: Problem, kind: str) -> None:
        super().__init__(problem)
        self.cycle = on_arrays(problem.Aff, velocity_cycle(problem, kind).apply)
        self.mass = chebyshev(problem.Mp, "p_", 3, ksp_chebyshev_eigenvalues="0.5,2.5")
        self.Bz = chebyshev(self.Wdd, "d_", 4)
        self.cuts = np.cumsum([self.n, problem.B.getLocalSize()[0], self.n])
        self.unknown = self.free + self.control

    def state(self, force: Array, source: Array) -> Flow:
        p = -2 * self.p.nu * self.mass(source)
        return self.free * self.cycle(self.free * (force - self.Bt(p))), p

    def adjoint(self, force: Array, source: Array) -> Flow:
        u = self.free * self.cycle(self.free * force)
        return u, -2 * self.p.nu * self.mass(source - self.B(u))

    def stokes(self, u: Array, p: Array) -> Flow:
        return self.free * (self.A(u) + self.Bt(p)), self.B(u)

    def kkt(self, x: Array) -> Array:
        u, p, v, q = np.split(x, self.cuts)
        return np.concatenate([self.unknown * (self.hessian(u) + self.A(v) + self.Bt(q)), self.B(v), *self.stokes(u, p)])

    def precondition(self, r: Array) -> Array:
        ru, rp, rv, rq = np.split(r, self.cuts)
        v, q = self.adjoint(ru, rp)
        d = np.zeros(self.n)
        d[self.at] = self.Bz((ru - self.A(v) - self.Bt(q))[self.at])
        u, p = self.state(rv - self.A(d), rq - self.B(d))
        return np.concatenate([u + d, p, v, q])

    def forward(self, rtol: float) -> tuple[Array, int]:
        def shell(function: Callable[[Array, Array], Flow]) -> types.SimpleNamespace:
            def run(_: PETSc.Mat | PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
                y.array[:] = np.concatenate(function(*np.split(x.array_r.copy(), [self.n])))

            return types.SimpleNamespace(mult=run, apply=run)

        b = PETSc.Vec().createWithArray(-np.r_[self.free * self.A(self.given), self.B(self.given)])
        x, ksp = b.duplicate(), PETSc.KSP().create(COMM)
        ksp.setOperators(PETSc.Mat().createPython((b.getSizes(),) * 2, shell(self.stokes)).setUp())
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(shell(self.state))
        configure(ksp, "s_", ksp_type="fgmres", ksp_gmres_restart=100, ksp_rtol=rtol, ksp_error_if_not_converged=True)
        ksp.solve(b, x)
        return self.given + x.array[:self.n], ksp.getIterationNumber()

    def optimize(self, rtol: float) -> tuple[Array, int]:
        source = self.B(self.given)
        b = -np.r_[self.unknown * self.lift(), 0 * source, self.free * self.A(self.given), source]
        x, iterations = sqmr(self.kkt, self.precondition, b, rtol)
        return self.given + x[:self.n], iterations


class ReducedSpace(Operators):
    """One sparse factorisation of the Stokes operator, then CG on the reduced Hessian."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        Bf, zero = problem.B.copy(), problem.Mp.duplicate()
        Bf.diagonalScale(None, problem.free)
        K = PETSc.Mat().createNest([[problem.Aff, Bf.copy().transpose()], [Bf, zero]]).convert("aij")
        K.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        ksp = PETSc.KSP().create(COMM)
        ksp.setOperators(K)
        configure(ksp, "s_", ksp_type="preonly", pc_type="cholesky", pc_factor_mat_solver_type="mumps",
                  mat_mumps_icntl_14=60, ksp_error_if_not_converged=True)
        self.factor, self.no_source = on_arrays(K, ksp.solve), np.zeros(Bf.getLocalSize()[0])

    def solve(self, force: Array, source: Array) -> list[Array]:
        return np.split(self.factor(np.r_[self.free * force, source]), [self.n])

    def extend(self, boundary: Array) -> Array:
        """The Stokes flow with these Dirichlet values."""
        return boundary - self.solve(self.A(boundary), self.B(boundary))[0]

    def reduce(self, gradient: Array) -> Array:
        """The adjoint of extend, on the controlled nodes."""
        u, p = self.solve(gradient, self.no_source)
        return self.control * (gradient - self.A(u) - self.Bt(p))

    def forward(self, _: float) -> tuple[Array, int]:
        return self.extend(self.given), 1

    def optimize(self, rtol: float) -> tuple[Array, int]:
        u, scale = self.extend(self.given), np.zeros(self.n)
        scale[self.at] = 1 / self.Wdd.getDiagonal().array
        r = -self.reduce(self.hessian(u - self.given) + self.lift())
        d = scale * r
        rz, first = dot(r, d), dot(r, r)
        for k in range(2000):
            if dot(r, r) <= rtol**2 * first:
                return u, k
            flow = self.extend(d)
            Hd = self.reduce(self.hessian(flow))
            step = rz / dot(d, Hd)
            u += step * flow
            r -= step * Hd
            rz, previous = dot(r, scale * r), rz
            d = scale * r + (rz / previous) * d
        raise RuntimeError("CG did not converge")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", type=pathlib.Path)
    parser.add_argument("--mesh", help="use this mesh instead of the case's")
    parser.add_argument("--solver", choices=("direct", "hypre", "pmg"), default="direct")
    parser.add_argument("--rtol", type=float, default=1e-6)
    parser.add_argument("--forward", action="store_true")
    args = parser.parse_args()
    case = tomllib.loads(args.case.read_text())

    problem = Problem(case, args.mesh or args.case.parent / case["mesh"])
    solver = ReducedSpace(problem) if args.solver == "direct" else FullSpace(problem, args.solver)
    u = problem.given.duplicate()
    u.array[:], iterations = (solver.forward if args.forward else solver.optimize)(args.rtol)
    report = dict(states=int(problem.free.sum()) + problem.Mp.getSize()[0], controls=int(problem.control.sum()),
                  objective=problem.objective(u), control_norm=u.dot(problem.Mc * u) ** 0.5,
                  iterations=iterations, ranks=COMM.size, seconds=time.perf_counter() - problem.start,
                  peak_bytes=1024 * COMM.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
    if COMM.rank == 0:
        print(json.dumps(report))


if __name__ == "__main__":
    main()
