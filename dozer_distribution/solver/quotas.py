"""Volume and fill as one problem: loads go to bins, and quotas bound the volume in sets of bins."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.solver.model import Stretch
from dozer_distribution.solver.wording import named

# Of the largest load. A quota missed by less is met: volumes come from floating-point sums.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Quotas:
    """Volumes are in units of the largest load, which keeps the back ends' tolerances meaningful."""

    costs: Floats  # (loads, bins)
    edge_points: Ints  # (loads, bins): where in the bin the load would go
    volumes: Floats
    members: Mask  # (quotas, bins)
    least: Floats
    most: Floats
    names: tuple[str, ...]
    unit: float  # m³

    def received(self, bins: Ints) -> Floats:
        return self.members @ np.bincount(bins, self.volumes, self.costs.shape[1])

    def misses(self, received: Floats) -> Floats:
        misses = np.maximum(self.least - received, received - self.most)
        return np.where(misses > TOLERANCE, misses, 0.0)

    def miss(self, bins: Ints) -> float:
        return float(self.misses(self.received(bins)).sum())

    def cost(self, bins: Ints) -> float:
        return float(self.costs[np.arange(len(bins)), bins].sum())


def volume_quotas(costs: Floats, volumes: Floats, stretches: list[Stretch]) -> Quotas:
    """A bin is a stretch, or all the other edge points: within one, only a load's cheapest pair matters."""
    outside = set(range(costs.shape[1])).difference(*(stretch.edge_points for stretch in stretches))
    groups = [np.array(points) for points in (*(s.edge_points for s in stretches), sorted(outside)) if points]
    edge_points = np.column_stack([group[costs[:, group].argmin(axis=1)] for group in groups])
    members = _members(stretches, costs.shape[1])[:, [group[0] for group in groups]]
    return _quotas(costs, edge_points, volumes, members, stretches, _names(stretches))


def fill_quotas(costs: Floats, volumes: Floats, targets: Floats, stretches: list[Stretch]) -> Quotas:
    """A bin is an edge point."""
    largest = float(volumes.max(initial=0))
    points = range(len(targets))
    own = [Stretch((j,), max(targets[j] - largest, 0), targets[j] + largest) for j in points]
    names = [f"edge point {j}" for j in points] + _names(stretches)
    edge_points = np.broadcast_to(np.array(points), costs.shape)
    return _quotas(
        costs, edge_points, volumes, _members(own + stretches, len(targets)), own + stretches, names
    )


def _members(stretches: list[Stretch], point_count: int) -> Mask:
    members = np.zeros((len(stretches), point_count), dtype=bool)
    for row, stretch in zip(members, stretches, strict=True):
        row[list(stretch.edge_points)] = True
    return members


def _names(stretches: list[Stretch]) -> list[str]:
    return [
        f"stretch {index} ({named('edge point', stretch.edge_points) if stretch.edge_points else 'no edge point'})"
        for index, stretch in enumerate(stretches)
    ]


def _quotas(
    costs: Floats, edge_points: Ints, volumes: Floats, members: Mask, bounds: list[Stretch], names: list[str]
) -> Quotas:
    unit = float(volumes.max(initial=0)) or 1.0
    return Quotas(
        np.take_along_axis(costs, edge_points, axis=1),
        edge_points,
        volumes / unit,
        members,
        np.array([one.least for one in bounds]) / unit,
        np.array([one.most for one in bounds]) / unit,
        tuple(names),
        unit,
    )
