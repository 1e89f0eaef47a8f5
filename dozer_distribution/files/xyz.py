"""Clouds as text: XYZ, CSV and PTS."""

from pathlib import Path

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.input import MAX_POINTS
from dozer_distribution.files.crs import WGS84
from dozer_distribution.files.reporting import check_count
from dozer_distribution.files.tables import open_table
from dozer_distribution.files.text import open_text
from dozer_distribution.files.units import Declared

_SHORTEST_ROW = len("0 0 0\n")
_BLOCK_BYTES = 1 << 22


def read_xyz(path: Path) -> tuple[Floats, Declared]:
    with open_text(path) as stream:
        table = open_table(path, stream, dimensions=3)
        if table is None:
            return np.empty((0, 3)), Declared()
        _check_length(path)
        points = table.format.points(table.lines, table.first_line)
    return points, Declared(WGS84 if table.columns.in_degrees else None, table.columns.units)


def _check_length(path: Path) -> None:
    """Text has no header to count from, but counting lines is far quicker than parsing them."""
    if path.stat().st_size < _SHORTEST_ROW * MAX_POINTS:
        return
    lines = 0
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK_BYTES):
            lines += block.count(b"\n")
            check_count(lines, "or more lines")
