"""Points to height map to bench, edge, obstacles and mounds."""

from dozer_distribution.terrain.fusion import ScanFusion
from dozer_distribution.terrain.survey import survey_terrain

__all__ = ["ScanFusion", "survey_terrain"]
