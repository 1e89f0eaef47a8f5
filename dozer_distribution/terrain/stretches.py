"""Which stretch of flat ground is meant."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.raster import closed, grown, highest_near, tally

_MOST_RIVALS = 8
_LEAST_HINTED = 20.0  # m² of flat ground at a hint
_BESIDE = 7.0  # m from a stretch within which a face has fallen, berm and all
_LARGEST_ROOF = 200.0  # m²
_LEAST_OTHER_BENCH = 600.0  # m²


@dataclass(frozen=True, eq=False)
class Hints:
    """What the caller knows about which bench is meant. A mask is None where nothing was given."""

    area: Mask | None
    edge: Mask | None
    machine: Mask | None


def rank_stretches(
    heights: Floats, labels: Ints, sizes: Ints, grid: Grid, hints: Hints, config: TerrainConfig
) -> list[tuple[Mask, Mask]]:
    """Stretches, each with the part of it that the hints point at; the one that is meant comes first."""
    hint = next((hint for hint in (hints.area, hints.machine, hints.edge) if hint is not None), None)
    # Both sides of a given edge must have their say.
    heart = _flat_near(hint, labels, grid, (12, 30) if hint is hints.edge else (1, 5, 12, 30))
    # Of two stretches alike in the hinted place, a bench is the larger and a mound's top the smaller.
    scores = tally(labels, len(sizes), heart) * sizes**0.25
    rivals = [label for label in np.argsort(-scores)[:_MOST_RIVALS] if scores[label] > scores.max() / 60]
    if len(rivals) == 1 or (hint is not None and hint is not hints.edge):
        return [(labels == rivals[0], heart & (labels == rivals[0]))]
    looks = {label: _surroundings(heights, labels == label, grid, config) for label in rivals}
    rivals.sort(key=lambda label: -np.sqrt(scores[label]) * _promise(*looks[label], sizes[label], grid))
    others = [
        label
        for label in rivals[1:]
        if hint is None and looks[label][0] > 50 and sizes[label] * grid.cell_size**2 > _LEAST_OTHER_BENCH
    ]
    return [(labels == label, heart & (labels == label)) for label in (rivals[0], *others)]


def _flat_near(hint: Mask | None, labels: Ints, grid: Grid, reaches: tuple[float, ...]) -> Mask:
    flat = labels > 0
    for reach in reaches if hint is not None else ():
        assert hint is not None
        region = grown(hint, round(reach / grid.cell_size) + 1) & flat
        if np.bincount(labels[region]).max(initial=0) * grid.cell_size**2 >= _LEAST_HINTED:
            return region
    return flat


def _surroundings(heights: Floats, stretch: Mask, grid: Grid, config: TerrainConfig) -> tuple[float, float]:
    """The areas of lower ground beside a stretch, and of higher ground that it surrounds."""
    reach = round(_BESIDE / grid.cell_size) + 1
    own = np.where(stretch, heights, np.nan)
    lower = heights < -highest_near(-own, reach) - config.min_drop
    higher = (heights > highest_near(own, reach) + config.max_step) & closed(stretch, 2 * reach)
    return np.count_nonzero(lower) * grid.cell_size**2, np.count_nonzero(higher) * grid.cell_size**2


def _promise(lower: float, higher: float, cells: int, grid: Grid) -> float:
    """How much a stretch looks like a dump's bench, which has a drop beside it and mounds on it."""
    if cells * grid.cell_size**2 < _LARGEST_ROOF:
        return 0.5
    return np.sqrt(1 + lower / 10) * (4 if higher > 10 else 1)
