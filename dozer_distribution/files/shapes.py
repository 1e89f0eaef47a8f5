"""What every outline format is read into."""

from dataclasses import dataclass

from dozer_distribution.arrays import Floats
from dozer_distribution.files.units import Declared

FARTHEST = 1e11  # a UTM northing in millimetres is 1e10


@dataclass(frozen=True, eq=False)
class Shape:
    vertices: Floats  # (M, 2), in the file's coordinates
    closed: bool = False
    is_hole: bool = False


@dataclass(frozen=True)
class Drawing:
    shapes: list[Shape]
    declared: Declared
    left_out: str = ""  # what is neither a line nor a polygon, counted in words
