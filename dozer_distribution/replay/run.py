"""The node's replanning, fed from a recording."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import DistributionError, EmptyCloudError
from dozer_distribution.files.bags import Pose, Scan
from dozer_distribution.planner import Planner
from dozer_distribution.planning.model import Plan
from dozer_distribution.shift import Shift
from dozer_distribution.terrain import ScanFusion


def replay_scans(scans: Iterable[Scan], config: Config, **outlines: Any) -> Iterator[tuple[Scan, Plan]]:
    """Each scan with the plan that the node would publish for it. `outlines` go to `Planner.plan`."""
    planner = Planner(config)
    shift = Shift()  # never node.progress_file: a replay must not touch a live shift's tally
    fusion = ScanFusion(config) if config.terrain.fuse_scans else None
    for scan in scans:
        blade = _blade_pose(scan, config.machine.blade_offset)
        try:
            points = fusion.add(_points(scan), blade) if fusion else _points(scan)
        except DistributionError as error:
            shift.withdraw(error.status, str(error))
        else:
            memory = shift.memory()
            shift.accept(planner.plan(points, **outlines, machine_pose=blade, memory=memory), memory)
        yield scan, shift.plan


def _points(scan: Scan) -> Floats:
    if scan.points is None:
        raise scan.error or EmptyCloudError("the cloud is empty")
    return scan.points


def _blade_pose(scan: Scan, offset: float) -> Pose | None:
    if scan.base_pose is None:
        return None
    x, y, yaw = scan.base_pose
    return x + offset * math.cos(yaw), y + offset * math.sin(yaw), yaw
