"""The floor of the bench, and its height everywhere."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.errors import NoBenchError
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.raster import (
    blurred,
    closed,
    gradient,
    grown,
    joined_to,
    labelled,
    roof_above,
    shrunk,
    spread,
    tally,
)
from dozer_distribution.terrain.stretches import Hints, rank_stretches
from dozer_distribution.terrain.surface import fit_plane, fit_plate

_KNOT_SPACING = 3.0  # m; ground that undulates over several of these is bench, anything shorter lies on it
_LEAST_FLOOR = 4.0  # m²
_WIDEST_DIVIDE = 25.0  # m
_LEAST_STRETCH = 150.0  # m²
_COARSE = 0.9  # m; cells at least this wide come from an airborne survey
_SCRUB = 2.5  # m
_HEAP_GRADE = 0.32
_NARROWEST_HILLSIDE = 10.0  # m
_WIDEST_SHEET = 16.0  # m
_LEAST_TOLERANCE = 0.05  # m


@dataclass(frozen=True, eq=False)
class Bench:
    level: Floats  # finite everywhere
    floor: Mask  # bare bench, to which `level` was fitted
    stretch: Mask  # all the flat ground that the floor runs into, ramps included
    roughness: float  # m; standard deviation of the floor about `level`


def find_benches(heights: Floats, grid: Grid, hints: Hints, config: TerrainConfig) -> Iterator[Bench]:
    """The bench that is meant; then, if nothing says which that is, the other large ones above a drop."""
    if hints.machine is not None:
        heights = np.where(hints.machine, np.nan, heights)
    flat = _flat(heights, grid.cell_size, config)
    labels, count = labelled(flat, diagonal=False)
    sizes = tally(labels, count, flat)
    least = max(_LEAST_FLOOR, 6 * grid.cell_size**2)
    large = sizes * grid.cell_size**2 >= least
    if not large.any():
        seen = np.count_nonzero(~np.isnan(heights)) * grid.cell_size**2
        raise NoBenchError(
            f"the cloud's {seen:,.1f} m², in {grid.cell_size:g} m cells, hold no bench: that takes "
            f"{least:,.0f} m² flatter than terrain.max_grade ({config.max_grade:g})"
        )
    labels *= large[labels]
    for main, heart in rank_stretches(heights, labels, sizes * large, grid, hints, config):
        storey = _one_storey(heights, main, heart, grid, config)
        level, floor = _fit(heights, storey, np.where(main, 0, labels), grid, config)
        yield Bench(level, floor, main, spread(heights[floor] - level[floor]))


def too_steep(bench: Bench, grid: Grid, config: TerrainConfig) -> Mask:
    """Where the level, carried on from the floor up a hillside, is steeper than any bench."""
    return ~_gentler(bench.level, max(config.max_grade, config.max_hillside_grade) * grid.cell_size)


def _flat(heights: Floats, cell_size: float, config: TerrainConfig) -> Mask:
    local = blurred(heights, min(math.ceil(0.5 / cell_size**2), 30) * (cell_size < 2))
    flat = _gentler(local, config.max_grade * cell_size)
    if cell_size >= _COARSE:
        # Airborne surveys cover natural ground, whose lie shows through its scrub only over several metres.
        broad = blurred(heights, math.ceil(2 * (_SCRUB / cell_size) ** 2))
        # Heaps would vanish in that view too, but they are steep throughout, and scrub only here and there.
        heaps = blurred(np.hypot(*gradient(local)), 2) > _HEAP_GRADE * cell_size
        even = (np.abs(heights - broad) < config.max_step) & ~grown(heaps, math.ceil(_SCRUB / cell_size))
        reach = round(_NARROWEST_HILLSIDE / 2 / cell_size)
        hillside = grown(shrunk(_gentler(broad, config.max_hillside_grade * cell_size), reach), reach)
        flat |= even & (hillside | _gentler(broad, config.max_grade * cell_size))
    return flat & ~np.isnan(heights)


def _gentler(surface: Floats, fall: float) -> Mask:
    along_x, along_y = gradient(surface)
    return along_x**2 + along_y**2 < fall**2


def _one_storey(heights: Floats, main: Mask, heart: Mask, grid: Grid, config: TerrainConfig) -> Mask:
    """Where a ramp joins two levels, leave out the other level as far as a face parts them."""
    if np.ptp((heights - fit_plane(heights, main))[main]) < 1.5 * config.max_step:
        return main
    fall = max(config.max_grade, config.max_hillside_grade * (grid.cell_size >= _COARSE)) * grid.cell_size
    own = heights[heart]
    level = np.quantile(own[:: 1 + len(own) // 2000], 0.6, method="nearest")
    for sign in (1, -1):
        rise = sign * (heights - level)
        if rise[main].min() < -config.max_step:
            sources = np.where(main & (rise > -config.max_step), np.minimum(rise, config.max_step), -np.inf)
            main = main & ~(roof_above(sources.astype(np.float32), fall) > rise + config.max_step)
    return joined_to(main, heart)


def _fit(heights: Floats, main: Mask, others: Ints, grid: Grid, config: TerrainConfig) -> tuple[Floats, Mask]:
    """The level and the floor: fit, set aside what stands out, and fit again. `others` labels flat ground."""
    block = max(round(_KNOT_SPACING / grid.cell_size), 2)
    plane = fit_plane(heights, main)
    detail = heights - plane
    # The first fits are too stiff to climb onto a wide thin sheet of material, or to sink into a hollow.
    rise = detail - fit_plate(detail, main, 5 * block)
    patches, stretches = _level_with(main, others, rise, grid, config)
    floor = main = main | stretches
    for margin, stiffness, last in ((2.5, 2, False), (3.0, 1, False), (3.5, 1, True)):
        tolerance = max(margin * spread(rise[floor]), _LEAST_TOLERANCE)
        bare = (main | patches) & ~grown(np.abs(blurred(rise)) > tolerance)
        if not last:
            # Only floor on both sides can show that flat ground is not floor too.
            bare |= main & ~closed(bare, round(_WIDEST_SHEET / 2 / grid.cell_size))
        floor = bare if np.count_nonzero(bare) > 0.2 * np.count_nonzero(main) else floor
        level = fit_plate(detail, floor, stiffness * block)
        rise = detail - level
    # A plate that follows mere noise tilts under a wide mound, so it must clearly beat a stiff one.
    stiff = fit_plate(detail, floor, 5 * block)
    allowed = min(1.2 * np.square(rise[floor]).mean(), _LEAST_TOLERANCE**2)
    return plane + (stiff if np.square((detail - stiff)[floor]).mean() < allowed else level), floor


def _level_with(
    main: Mask, others: Ints, rise: Floats, grid: Grid, config: TerrainConfig
) -> tuple[Mask, Mask]:
    """Flat ground at the bench's level behind a windrow, a wall, a ditch or a gap: patches, and stretches."""
    level = (others > 0) & (np.abs(rise) < config.max_step / 2)
    if not level.any():
        return level, level
    near = (others > 0) & grown(main, round(_WIDEST_DIVIDE / grid.cell_size))
    count = int(others.max()) + 1
    matching = tally(others, count, level & near)
    large = (matching * grid.cell_size**2 > _LEAST_STRETCH) & (matching > 0.5 * tally(others, count, near))
    return level & (near | joined_to(rise > -config.max_step, main)), large[others]
