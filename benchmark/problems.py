"""Seeded requests for `assign`."""

from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.solver import Mode
from dozer_distribution.solver import Stretch

FULL_LOAD = 8.46  # m³
_SPACING = 4.0
_STRETCHES = 5


def distances(seed: int, loads: int, points: int, *, forbid: bool = False) -> Floats:
    """From loads 15 to 45 m back to a straight edge. `forbid` rules out steep and some random pairs."""
    rng = np.random.default_rng(seed)
    along = np.abs(rng.uniform(0, _SPACING * (points - 1), (loads, 1)) - _SPACING * np.arange(points))
    back = rng.uniform(15, 45, (loads, 1))
    costs = np.hypot(along, back)
    if forbid:
        costs[((along > back) | (rng.random(costs.shape) < 0.2)) & (along > _SPACING)] = np.inf
    return costs


def load_volumes(seed: int, loads: int, short_share: float = 0.15) -> Floats:
    rng = np.random.default_rng([seed, 1])
    return np.where(rng.random(loads) < short_share, rng.uniform(2, FULL_LOAD, loads), FULL_LOAD)


def requirement(mode: Mode, volumes: Floats, points: int, margin: float = FULL_LOAD) -> dict[str, Any]:
    """Arguments that ask twice as much of the middle fifth of the edge. `margin` is a stretch's, in m³."""
    fifths = np.array_split(np.arange(points), _STRETCHES)
    middle = fifths[_STRETCHES // 2]
    shares = 1.0 + np.isin(np.arange(points), middle)
    shares /= shares.sum()
    wanted = shares * volumes.sum()

    def stretch(members: np.ndarray) -> Stretch:
        return Stretch(tuple(members), max(wanted[members].sum() - margin, 0), wanted[members].sum() + margin)

    if mode is Mode.TARGETED:
        return {"targets": np.diff(np.round(np.cumsum(shares) * len(volumes)), prepend=0)}
    if mode is Mode.VOLUME:
        return {"volumes": volumes, "stretches": [stretch(members) for members in fifths]}
    if mode is Mode.FILL:
        return {"volumes": volumes, "targets": wanted, "stretches": [stretch(middle)]}
    return {}
