#!/usr/bin/python3
"""Write reference.tsv: the optima of the cases beside this file, from DOLFINx's matrices and a dense solve.

Each has one controlled boundary. With inertia the equations are linearised at the last optimum until that stays put,
where it meets the optimality conditions of the nonlinear problem. It takes some minutes, and needs
Debian's python3-dolfinx, python3-gmsh and python3-scipy.
"""
import pathlib
import tomllib

import gmsh
import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sparse
import scipy.sparse.linalg
import ufl
from dolfinx import fem, geometry
from dolfinx.io import gmshio
from mpi4py import MPI
from numpy.typing import NDArray

HERE = pathlib.Path(__file__).parent
MOST_STEPS, SETTLED = 100, 1e-10
Array = NDArray[np.float64]
Formula = str | float
Table = dict[str, Formula | list[Formula]]


def matrix(form: ufl.Form) -> sparse.csr_matrix:
    assembled = fem.petsc.assemble_matrix(fem.form(form))
    assembled.assemble()
    return sparse.csr_matrix(assembled.getValuesCSR()[::-1], shape=assembled.size)


class Mesh:
    """Quadratic velocities, with their components side by side, and linear pressures."""

    def __init__(self, path: pathlib.Path) -> None:
        gmsh.initialize()
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.merge(str(path))
        self.dim = gmsh.model.getDimension()
        self.tags = {gmsh.model.getPhysicalName(d, tag): tag for d, tag in gmsh.model.getPhysicalGroups(self.dim - 1)}
        self.volumes = {gmsh.model.getPhysicalName(d, tag): tag for d, tag in gmsh.model.getPhysicalGroups(self.dim)}
        self.mesh, self.cells, self.facets = gmshio.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0, gdim=self.dim)
        gmsh.finalize()
        self.space = fem.VectorFunctionSpace(self.mesh, ("Lagrange", 2))
        self.u, self.v = ufl.TrialFunction(self.space), ufl.TestFunction(self.space)
        self.points = self.space.tabulate_dof_coordinates()
        self.size = self.dim * len(self.points)

    def nodes(self, name: str) -> NDArray[np.int32]:
        return fem.locate_dofs_topological(self.space, self.dim - 1, self.facets.find(self.tags[name]))

    def field(self, formulas: list[Formula]) -> Array:
        names = dict(zip("xyz", self.points.T))
        return np.stack([eval(str(f).replace("^", "**"), dict(names)) + 0 * names["x"] for f in formulas], axis=1)

    def normals(self, name: str) -> Array:
        """Each node's mean, by area, of the outward normals of its faces in a boundary."""
        sums = np.zeros((len(self.points), self.dim))
        self.mesh.topology.create_connectivity(self.dim - 1, self.dim)
        for face in self.facets.find(self.tags[name]):
            nodes = fem.locate_dofs_topological(self.space, self.dim - 1, [face])
            cell = self.mesh.topology.connectivity(self.dim - 1, self.dim).links(face)[0]
            corners = self.space.dofmap.cell_dofs(cell)[: self.dim + 1]
            x = self.points[np.intersect1d(corners, nodes)]
            area = np.cross(x[1] - x[0], x[2] - x[0] if self.dim == 3 else [0, 0, 1])
            sums[nodes] += area[: self.dim] * np.sign(area @ (x[0] - self.points[corners].mean(axis=0)))
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)

    def sampler(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The matrix from nodal values to those at the points in the mesh, and which those are."""
        tree = geometry.BoundingBoxTree(self.mesh, self.dim)
        found = geometry.compute_colliding_cells(self.mesh, geometry.compute_collisions(tree, points), points)
        inside = np.array([len(found.links(i)) > 0 for i in range(len(points))])
        cells = [found.links(i)[0] for i in np.flatnonzero(inside)]
        unit, rows = fem.Function(self.space), np.zeros((len(cells), len(self.points)))
        for row, point, cell in zip(rows, points[inside], cells):
            for node in self.space.dofmap.cell_dofs(cell):
                unit.x.array[self.dim * node] = 1
                row[node] = unit.eval(point, [cell])[0]
                unit.x.array[self.dim * node] = 0
        return rows, inside


def linearised(m: Mesh, case: Table, flow: Array) -> tuple[sparse.csr_matrix, Array]:
    """The matrix and the load of Newton's method at a velocity."""
    wind = fem.Function(m.space)
    wind.x.array[:] = flow
    convection = matrix(ufl.dot(ufl.grad(m.u) * wind + ufl.grad(wind) * m.u, m.v) * ufl.dx)
    divergence = matrix(-ufl.TestFunction(fem.FunctionSpace(m.mesh, ("Lagrange", 1))) * ufl.div(m.u) * ufl.dx)
    viscous = matrix(2 * case["viscosity"] * ufl.inner(ufl.sym(ufl.grad(m.u)), ufl.grad(m.v)) * ufl.dx)
    equations = sparse.bmat([[viscous + convection, divergence.T], [divergence, None]]).tocsr()
    return equations, np.append(convection @ flow / 2, np.zeros(divergence.shape[0]))


def residuals(equations: sparse.csr_matrix, load: Array, x: Array) -> Array:
    """Those of each column, with the load in the last."""
    left = equations @ x
    left[:, -1] -= load
    return left


def flows(m: Mesh, boundaries: dict[str, Table], name: str, equations: sparse.csr_matrix, load: Array) -> Array:
    """The flow of each of the control's unknowns as a column, and last the flow without control."""
    given, held = np.zeros((len(m.points), m.dim)), np.zeros(len(m.points), bool)
    for kind in ("velocity", "wall"):  # on a shared node the later kind wins
        for other in (other for other in boundaries if boundaries[other]["type"] == kind):
            given[m.nodes(other)] = m.field(boundaries[other].get("value", [0] * m.dim))[m.nodes(other)]
            held[m.nodes(other)] = True
    columns, normals = [], m.normals(name)
    for node in (node for node in m.nodes(name) if not held[node]):
        across = normals[node][None]
        for axis in {"normal": across, "tangential": scipy.linalg.null_space(across).T, None: np.eye(m.dim)}[boundaries[name].get("direction")]:
            columns.append(np.zeros(equations.shape[0]))
            columns[-1][m.dim * node :][: m.dim] = axis
    held[m.nodes(name)] = True
    x = np.stack(columns + [np.append(given, np.zeros(equations.shape[0] - m.size))], axis=1)
    free = np.append(np.repeat(~held, m.dim), np.ones(equations.shape[0] - m.size, bool))
    x[free] = sparse.linalg.splu(equations[free][:, free].tocsc()).solve(-residuals(equations, load, x)[free])
    return x


def term_form(m: Mesh, term: Table, viscosity: float, x: Array, reactions: Array) -> Array:
    """H such that the term is zᵀHz/2, for z the control's unknowns and then 1."""
    u = x[: m.size].copy()
    if term["kind"] == "force":
        test = np.zeros((len(m.points), m.dim))
        test[np.concatenate([m.nodes(name) for name in term["boundaries"]])] = term["direction"]
        form = np.zeros((x.shape[1], x.shape[1]))
        form[-1] = -test.ravel() @ reactions[: m.size]
        return form + form.T
    if "data" in term:
        data = np.genfromtxt(HERE / term["data"], delimiter=",", names=True)
        rows, inside = m.sampler(np.stack([data[axis] for axis in "xyz"], axis=1))
        form = 0
        for k, measured in enumerate(data[name][inside] for name in "uvw"[: m.dim]):
            miss = rows @ u[k :: m.dim]
            miss[:, -1] -= np.nan_to_num(measured)
            form += miss.T @ (miss * (data["weight"][inside] * ~np.isnan(measured))[:, None])
        return form * fem.assemble_scalar(fem.form(1 * ufl.dx(m.mesh))) / inside.sum()
    dx = ufl.dx(subdomain_data=m.cells, subdomain_id=tuple(m.volumes[name] for name in term["volumes"])) if "volumes" in term else ufl.dx
    if term["kind"] == "tracking":
        u[:, -1] -= m.field(term["target"]).ravel()
        return u.T @ (matrix(ufl.inner(m.u, m.v) * dx) @ u)
    strain = 4 * ufl.inner(ufl.sym(ufl.grad(m.u)), ufl.sym(ufl.grad(m.v)))
    return u.T @ (matrix(strain * dx) @ u) * (viscosity if term["kind"] == "power" else 1)


def minimise(form: Array, flux: Array, control: Table) -> Array:
    """The best z: by bounded least squares, with the net flux's multiplier found by bisection."""
    root = scipy.linalg.cholesky(form[:-1, :-1])

    def best(multiplier: float) -> Array:
        right = scipy.linalg.solve_triangular(root, -form[:-1, -1] - multiplier * flux[:-1], trans="T")
        bounds = control.get("lower", -np.inf), control.get("upper", np.inf)
        return np.append(scipy.optimize.lsq_linear(root, right, bounds, method="bvls", tol=1e-14).x, 1)

    if "net_flux" not in control:
        return best(0)
    return best(scipy.optimize.brentq(lambda multiplier: flux @ best(multiplier) - control["net_flux"], -1e4, 1e4))


def optimum(m: Mesh, case: Table, flow: Array) -> tuple[Array, float, float]:
    """The best velocity, its objective and its control's norm, for the equations linearised at a flow."""
    objective = case["objective"]
    name = next(name for name, boundary in case["boundary"].items() if boundary["type"] == "control")
    equations, load = linearised(m, case, flow)
    x = flows(m, case["boundary"], name, equations, load)
    reactions = residuals(equations, load, x)

    u, normal, surface = x[: m.size], ufl.FacetNormal(m.mesh), ufl.ds(subdomain_data=m.facets, subdomain_id=m.tags[name])
    along = ufl.Identity(m.dim) - ufl.outer(normal, normal)
    mass = u.T @ (matrix(ufl.inner(m.u, m.v) * surface) @ u)
    roughness = u.T @ (matrix(ufl.inner(ufl.grad(m.u) * along, ufl.grad(m.v)) * surface) @ u)
    form = objective["rho"] * mass + objective.get("smoothness", 0) * roughness
    for term in objective.get("term", [objective]):
        form += term.get("weight", 1) * term_form(m, term, case["viscosity"], x, reactions)
    z = minimise(form, fem.assemble_vector(fem.form(ufl.dot(m.v, normal) * surface)).array @ u, case["boundary"][name])
    return u @ z, z @ form @ z / 2, np.sqrt(z @ mass @ z)


def solve(path: pathlib.Path) -> tuple[float, float]:
    case = tomllib.loads(path.read_text())
    m = Mesh(HERE / case["mesh"])
    flow = np.zeros(m.size)
    for _ in range(MOST_STEPS):
        last = flow
        flow, objective, control_norm = optimum(m, case, last)
        if case.get("equations") != "navier-stokes" or np.abs(flow - last).max() < SETTLED:
            return objective, control_norm
    raise RuntimeError(f"the optimum of {path.name} does not settle")


if __name__ == "__main__":
    lines = ["{}\t{:.12g}\t{:.12g}\n".format(path.name, *solve(path)) for path in sorted(HERE.glob("*.toml"))]
    (HERE / "reference.tsv").write_text("case\tobjective\tcontrol_norm\n" + "".join(lines))
