"""Which level ground is the bench, and its height everywhere."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.errors import NoBenchError
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.raster import (
    blurred,
    cone_above,
    gradient,
    grown,
    highest_near,
    joined_to,
    labelled,
    spread,
    tally,
)
from dozer_distribution.terrain.surface import fit_plane, fit_plate

_KNOT_SPACING = 3.0  # m; ground that undulates over several of these is bench, anything shorter lies on it
_LEAST_FLOOR = 4.0  # m²
_LEAST_TOLERANCE = 0.03  # m


@dataclass(frozen=True, eq=False)
class Hints:
    """What the caller knows about which bench is meant. A mask is None where nothing was given."""

    area: Mask | None
    edge: Mask | None
    machine: Mask | None


@dataclass(frozen=True, eq=False)
class Bench:
    level: Floats  # finite everywhere
    floor: Mask  # bare bench, to which `level` was fitted
    roughness: float  # m; standard deviation of the floor about `level`


def find_bench(heights: Floats, grid: Grid, hints: Hints, config: TerrainConfig) -> Bench:
    smooth = blurred(heights, min(round(0.5 / grid.cell_size**2), 30))
    along_x, along_y = gradient(smooth)
    flat = (along_x**2 + along_y**2 < (config.max_grade * grid.cell_size) ** 2) & ~np.isnan(heights)
    if hints.machine is not None:
        flat &= ~hints.machine
    labels, count = labelled(flat, diagonal=False)
    sizes = tally(labels, count, flat)
    if sizes.max() < max(_LEAST_FLOOR / grid.cell_size**2, 6):
        raise NoBenchError(
            f"no bench: the cloud has no stretch of ground flatter than terrain.max_grade ({config.max_grade:g})"
        )
    main, heart = _choose(heights, labels, sizes, grid, hints, config)
    main = _one_storey(heights, main, heart, grid, config)
    return _fit(heights, main, flat & (sizes * grid.cell_size**2 >= _LEAST_FLOOR)[labels], grid, config)


def _choose(
    heights: Floats, labels: Ints, sizes: Ints, grid: Grid, hints: Hints, config: TerrainConfig
) -> tuple[Mask, Mask]:
    """The stretch of flat ground that is meant, and the part of it that the hints point at."""
    flat, heart = labels > 0, labels > 0
    scores = sizes.astype(float)
    near = next((hint for hint in (hints.area, hints.machine, hints.edge) if hint is not None), None)
    if near is not None:
        for reach in (2, 5, 12, 30):
            region = grown(near, round(reach / grid.cell_size) + 1) & flat
            counts = tally(labels, len(sizes), region)
            if near is hints.edge and reach < 12:  # both sides of the edge must have their say
                continue
            if counts.max() * grid.cell_size**2 >= 5 * _LEAST_FLOOR:
                # Of two stretches alike in the hinted place, a bench is the larger and a mound's top the smaller.
                scores, heart = counts * sizes**0.25, region
                break
    rivals = [label for label in np.argsort(-scores)[:6] if scores[label] > scores.max() / 12]
    if (len(rivals) > 1 and near is not hints.area) or (near is None and len(rivals) > 1):
        for label in rivals:
            scores[label] *= _promise(heights, labels == label, grid, config)
    main = labels == max(rivals, key=lambda label: scores[label])
    return main, main & heart


def _promise(heights: Floats, stretch: Mask, grid: Grid, config: TerrainConfig) -> float:
    """How much a stretch looks like a dump's bench: it has lower ground beside it, and mounds on it."""
    rise = heights - fit_plane(heights, stretch)
    near = grown(stretch, round(6 / grid.cell_size) + 1)
    lower = rise < -config.min_drop
    reach = np.count_nonzero(near & ~stretch & ~np.isnan(rise)) + 1
    if np.count_nonzero(near & lower) > 0.7 * reach and stretch.sum() * grid.cell_size**2 < 200:
        return 0.1  # a roof, or the top of a mound
    labels, count = labelled(rise > 0.5)
    rim = highest_near(labels) * (labels == 0)
    enclosed = tally(rim, count, grown(stretch, 3) & ~np.isnan(rise)) > 0.8 * tally(rim, count, rim > 0)
    mounds = tally(labels, count, labels > 0)[enclosed].sum() * grid.cell_size**2
    has_drop = np.count_nonzero(lower) * grid.cell_size**2 > 20
    return (12 if has_drop else 1) * (6 if mounds > 10 else 1)


def _one_storey(heights: Floats, main: Mask, heart: Mask, grid: Grid, config: TerrainConfig) -> Mask:
    """Where a ramp joins two levels, leave out the other level as far as a face parts them."""
    fall = config.max_grade * grid.cell_size
    own = heights[heart]
    level = np.quantile(own[:: 1 + len(own) // 2000], 0.6, method="nearest")
    for sign in (1, -1):
        rise = sign * (heights - level)
        if rise[main].min() < -config.min_drop:
            sources = np.where(main & (rise > -config.min_drop), np.minimum(rise, config.min_drop), -np.inf)
            main = main & ~(cone_above(sources.astype(np.float32), fall) > rise + config.min_drop)
    return joined_to(main, heart)


def _fit(heights: Floats, main: Mask, flat: Mask, grid: Grid, config: TerrainConfig) -> Bench:
    """Fit, set aside what stands out, and fit again. Flat ground that a windrow cuts off joins on the way."""
    block = max(round(_KNOT_SPACING / grid.cell_size), 2)
    plane = fit_plane(heights, main)
    detail = heights - plane
    # The first, stiff fit cannot climb onto a wide thin sheet of material.
    rise = detail - fit_plate(detail, main, 2 * block)
    candidates = main | joined_to(rise > -config.max_step, main) & flat & (rise < config.max_step / 2)
    floor = main
    for margin in (3.0, 3.5):
        tolerance = max(margin * spread(rise[floor]), _LEAST_TOLERANCE)
        smooth = blurred(rise)
        bare = candidates & ~grown((smooth > tolerance) | (smooth < -3 * tolerance))
        floor = bare if np.count_nonzero(bare) > 0.2 * np.count_nonzero(main) else floor
        level = fit_plate(detail, floor, block)
        rise = detail - level
    return Bench(plane + level, floor, spread(rise[floor]))
