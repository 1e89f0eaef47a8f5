"""The node's replanning, fed from a recording."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import DistributionError
from dozer_distribution.files.bags import Scan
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
        try:
            points = _terrain(scan, fusion)
        except DistributionError as error:
            yield scan, shift.withdraw(error.status, str(error))
            continue
        memory = shift.memory()
        shift.accept(planner.plan(points, **outlines, memory=memory), memory)
        yield scan, shift.plan


def _terrain(scan: Scan, fusion: ScanFusion | None) -> Floats:
    if scan.points is None:
        raise scan.error
    return fusion.add(scan.points) if fusion else scan.points
