"""Which stretch of flat ground is meant."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.raster import closed, grown, highest_near, tally

_MOST_RIVALS = 8
_LEAST_HINTED = 20.0  # m² of flat ground at a hint
_BESIDE = 7.0  # m from a stretch within which a face has fallen, berm and all
_LARGEST_ROOF = 200.0  # m²
_LEAST_BENCH = 600.0  # m²; a smaller stretch needs more than a hint to be taken for one
_LEAST_MOUND = 3.0  # m²
_WIDEST_MOUND = 40.0  # m


@dataclass(frozen=True, eq=False)
class Hints:
    """What the caller knows about which bench is meant. A mask is None where nothing was given."""

    area: Mask | None
    edge: Mask | None
    machine: Mask | None


@dataclass(frozen=True)
class Surroundings:
    """Areas in m²."""

    own: float
    lower: float  # beside the stretch
    higher: float  # surrounded by it

    @property
    def promise(self) -> float:
        """How much the stretch looks like a dump's bench, which has a drop beside it and mounds on it."""
        if self.own < _LARGEST_ROOF:
            return 0.5
        return (1 + self.lower / 10) ** 0.5 * (4 if self.higher > _LEAST_MOUND else 1)

    @property
    def is_bench(self) -> bool:
        return self.own > _LEAST_BENCH and self.lower > 50


def rank_stretches(
    heights: Floats, labels: Ints, sizes: Ints, grid: Grid, hints: Hints, config: TerrainConfig
) -> list[tuple[Mask, Mask]]:
    """Stretches, each with the part of it that the hints point at; the one that is meant comes first."""
    place = hints.machine if hints.area is None else hints.area
    if place is not None:
        heart = _flat_near(place, labels, grid, (1, 5, 12, 30))
        return [
            _under(labels == _scores(labels, sizes, heart).argmax(), heart, heights, labels, grid, config)
        ]

    @cache
    def surroundings(label: int) -> Surroundings:
        return _surroundings(heights, labels == label, grid, config)

    def ranked(heart: Mask) -> list[int]:
        scores = _scores(labels, sizes, heart)
        rivals = [label for label in np.argsort(-scores)[:_MOST_RIVALS] if scores[label] > scores.max() / 60]
        if len(rivals) > 1:
            rivals.sort(key=lambda label: -np.sqrt(scores[label]) * surroundings(label).promise)
        return rivals

    best, *others = ranked(labels > 0)
    if hints.edge is None:
        large = [label for label in others if surroundings(label).is_bench]
        return [(labels == label, labels == label) for label in (best, *large)]
    # Both sides of a given edge have their say. After a slump, though, it may hang over the ground below.
    heart = _flat_near(hints.edge, labels, grid, (12, 30))
    nearest = ranked(heart)[0]
    if nearest != best and surroundings(nearest).promise < 2 and surroundings(best).is_bench:
        return [(labels == best, labels == best)]
    return [(labels == nearest, heart & (labels == nearest))]


def _under(
    stretch: Mask, heart: Mask, heights: Floats, labels: Ints, grid: Grid, config: TerrainConfig
) -> tuple[Mask, Mask]:
    """The hinted stretch; or, if that is the bare, flattened top of a mound, the bench round the mound."""
    cells = np.count_nonzero(stretch)
    if cells * grid.cell_size**2 < _LEAST_BENCH:
        reach = round(_WIDEST_MOUND / 2 / grid.cell_size)
        near = grown(stretch, reach) & ~stretch & (labels > 0)
        around = labels == np.bincount(labels[near], minlength=1).argmax()
        if near.any() and np.count_nonzero(closed(around, reach) & stretch) > 0.8 * cells:
            bare = _surroundings(heights, stretch, grid, config).higher <= _LEAST_MOUND
            if bare and heights[around & near].mean() < heights[stretch].mean():
                return around, around & near
    return stretch, stretch & heart


def _scores(labels: Ints, sizes: Ints, heart: Mask) -> Floats:
    """Of two stretches alike in the hinted place, a bench is the larger and a mound's top the smaller."""
    return tally(labels, len(sizes), heart) * sizes**0.25


def _flat_near(hint: Mask, labels: Ints, grid: Grid, reaches: tuple[float, ...]) -> Mask:
    flat = labels > 0
    for reach in reaches:
        region = grown(hint, round(reach / grid.cell_size) + 1) & flat
        if np.bincount(labels[region]).max(initial=0) * grid.cell_size**2 >= _LEAST_HINTED:
            return region
    return flat


def _surroundings(heights: Floats, stretch: Mask, grid: Grid, config: TerrainConfig) -> Surroundings:
    skip = max(round(1 / grid.cell_size), 1)  # areas need no finer cells than a metre
    heights, stretch, cell = heights[::skip, ::skip], stretch[::skip, ::skip], skip * grid.cell_size
    reach = round(_BESIDE / cell) + 1
    own = np.where(stretch, heights, np.nan)
    lower = heights < -highest_near(-own, reach) - config.min_drop
    higher = (heights > highest_near(own, reach) + config.max_step) & closed(stretch, 2 * reach)
    return Surroundings(*(np.count_nonzero(mask) * cell**2 for mask in (stretch, lower, higher)))
