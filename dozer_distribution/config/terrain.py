"""Parameters for reading the ground."""

import math
from dataclasses import dataclass
from enum import Enum

from dozer_distribution.config.declaration import parameter


class VolumeMethod(str, Enum):
    DELAUNAY = "delaunay"
    CONVEX_HULL = "convex_hull"


class Base(str, Enum):
    AUTO = "auto"
    PLANE = "plane"
    LEVEL = "level"


@dataclass(frozen=True)
class TerrainConfig:
    cell_size: float = parameter(0.5, "Side of a height map cell.", "m", least=0.05, most=5)
    fuse_scans: bool = parameter(False, "Merge successive partial scans, the newest view winning.")


@dataclass(frozen=True)
class MoundsConfig:
    volume_method: VolumeMethod = parameter(
        VolumeMethod.DELAUNAY, "Prisms over the bench, or the paper's hulls of thin elements."
    )
    base: Base = parameter(Base.AUTO, "The bench under a mound: as it undulates, one plane, or one level.")
    base_level: float = parameter(math.nan, "Height of the bench for base level. NaN estimates it.", "m")
