"""Clouds, outlines, bags and plans on disk. Each format's library is imported when a file needs it."""

from dozer_distribution.files.atomic import write_json
from dozer_distribution.files.clouds import read_cloud
from dozer_distribution.files.costs import read_costs
from dozer_distribution.files.outlines import read_area, read_edge, read_keepouts
from dozer_distribution.files.parameters import read_parameters
from dozer_distribution.files.plans import read_plan

__all__ = [
    "read_area",
    "read_cloud",
    "read_costs",
    "read_edge",
    "read_keepouts",
    "read_parameters",
    "read_plan",
    "write_json",
]
