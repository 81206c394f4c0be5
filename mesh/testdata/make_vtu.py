"""Saves mixed-22.msh as .vtu files, in the ways that VTK and meshio can. make.sh runs it."""

from pathlib import Path

import meshio
import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

BLOCK_BYTES = 256  # so that small arrays take several compressed blocks


def save(writer: vtk.vtkXMLWriter, data: vtk.vtkDataSet, name: str, settings: str = "") -> None:
    writer.SetInputData(data)
    writer.SetFileName(name)
    writer.SetBlockSize(BLOCK_BYTES)
    for setting in settings.split():
        getattr(writer, setting if setting.startswith("Encode") else "Set" + setting)()
    writer.Write()


def load(name: str) -> vtk.vtkUnstructuredGrid:
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(name)
    reader.Update()
    return reader.GetOutput()


def select(grid: vtk.vtkUnstructuredGrid, chosen: np.ndarray) -> vtk.vtkUnstructuredGrid:
    ids = vtk.vtkIdList()
    for cell in np.flatnonzero(chosen):
        ids.InsertNextId(cell)
    extract = vtk.vtkExtractCells()
    extract.SetInputData(grid)
    extract.SetCellList(ids)
    extract.Update()
    return extract.GetOutput()


def save_pieces(pieces: list[vtk.vtkUnstructuredGrid], name: str) -> None:
    bodies = []
    for piece in pieces:
        save(vtk.vtkXMLUnstructuredGridWriter(), piece, name, "DataModeToBinary")
        head, body = Path(name).read_text().split("<UnstructuredGrid>")
        body, tail = body.split("</UnstructuredGrid>")
        bodies.append(body)
    Path(name).write_text(f"{head}<UnstructuredGrid>{''.join(bodies)}</UnstructuredGrid>{tail}")


def save_parallel(pieces: list[vtk.vtkUnstructuredGrid], name: str) -> None:
    Path("pieces").mkdir(exist_ok=True)
    lines = ['<VTKFile type="PUnstructuredGrid">', '<PUnstructuredGrid GhostLevel="0">']
    for number, piece in enumerate(pieces):
        save(vtk.vtkXMLUnstructuredGridWriter(), piece, f"pieces/mixed_{number}.vtu")
        lines.append(f'<Piece Source="pieces/mixed_{number}.vtu"/>')
    Path(name).write_text("\n".join([*lines, "</PUnstructuredGrid>", "</VTKFile>", ""]))


def save_as_simvascular(grid: vtk.vtkUnstructuredGrid, labels: np.ndarray) -> None:
    ids = numpy_to_vtk(np.arange(1, grid.GetNumberOfPoints() + 1, dtype=np.int32), deep=True)
    ids.SetName("GlobalNodeID")
    grid.GetPointData().AddArray(ids)
    grid.GetCellData().GetArray("gmsh:physical").SetName("ModelRegionID")
    Path("simvascular/mesh-surfaces").mkdir(parents=True, exist_ok=True)
    save(vtk.vtkXMLUnstructuredGridWriter(), select(grid, labels > 3), "simvascular/mixed.vtu", "EncodeAppendedDataOff")
    for label, name in enumerate(["inlet", "middle", "floor"], 1):
        surface = vtk.vtkDataSetSurfaceFilter()
        surface.SetInputData(select(grid, labels == label))
        surface.Update()
        if name == "floor":  # this one has to be matched by its coordinates
            surface.GetOutput().GetPointData().RemoveArray("GlobalNodeID")
        save(vtk.vtkXMLPolyDataWriter(), surface.GetOutput(), f"simvascular/mesh-surfaces/{name}.vtp")


def main() -> None:
    mesh = meshio.read("mixed-22.msh")
    mesh.write("mixed-meshio-zlib.vtu")
    mesh.write("mixed-meshio-plain.vtu", compression=None, header_type="UInt64")
    mesh.write("refused-lzma.vtu", compression="lzma")
    mesh.write("mixed-meshio.mesh")
    grid = load("mixed-meshio-zlib.vtu")
    for name, settings in {
        "ascii": "DataModeToAscii",
        "binary-plain": "DataModeToBinary CompressorTypeToNone",
        "binary-zlib-64-big": "DataModeToBinary HeaderTypeToUInt64 ByteOrderToBigEndian",
        "base64-zlib": "",
        "base64-plain-64": "CompressorTypeToNone HeaderTypeToUInt64",
        "raw-zlib": "EncodeAppendedDataOff",
        "raw-lz4-64": "EncodeAppendedDataOff CompressorTypeToLZ4 HeaderTypeToUInt64",
        "raw-plain-big": "EncodeAppendedDataOff CompressorTypeToNone ByteOrderToBigEndian IdTypeToInt32",
    }.items():
        save(vtk.vtkXMLUnstructuredGridWriter(), grid, f"mixed-{name}.vtu", settings)

    quadratic = vtk.vtkLinearToQuadraticCellsFilter()
    labels = vtk_to_numpy(grid.GetCellData().GetArray("gmsh:physical")).copy()
    quadratic.SetInputData(grid)
    quadratic.Update()
    save(vtk.vtkXMLUnstructuredGridWriter(), quadratic.GetOutput(), "mixed-order2.vtu", "EncodeAppendedDataOff")

    even = np.arange(len(labels)) % 2 == 0
    pieces = [select(grid, even), select(grid, ~even)]
    save_pieces(pieces, "mixed-pieces.vtu")
    save_parallel(pieces, "mixed-parallel.pvtu")
    save_as_simvascular(grid, labels)


main()
