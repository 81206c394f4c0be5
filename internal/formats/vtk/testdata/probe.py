"""Prints what VTK reads from each .pvtu file given, as one line of JSON."""

import json
import sys

from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader


def probe(path: str) -> dict[str, object]:
    """Evaluates the fields, by VTK's shape functions, at one point inside each cell."""
    reader = vtkXMLPUnstructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    grid = reader.GetOutput()
    data = grid.GetPointData()
    cells = []
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), [0.1, 0.2, 0.3], point, weights)
        values = {}
        for array in map(data.GetArray, range(data.GetNumberOfArrays())):
            values[array.GetName()] = [
                sum(w * array.GetComponent(cell.GetPointId(i), k) for i, w in enumerate(weights))
                for k in range(array.GetNumberOfComponents())
            ]
        for array in map(grid.GetCellData().GetArray, range(grid.GetCellData().GetNumberOfArrays())):
            values[array.GetName()] = list(array.GetTuple(index))
        corners = [cell.GetPoints().GetPoint(i) for i in range(4)]
        cells.append({"Type": cell.GetCellType(), "Corners": corners, "Point": point, "Values": values})
    return {"Vectors": data.GetVectors().GetName(), "Cells": cells}


for argument in sys.argv[1:]:
    print(json.dumps(probe(argument)))
