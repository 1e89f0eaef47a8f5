"""Ground that the scan did not see: which of it may be inferred, and the hidden flanks of mounds."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.terrain.ground import Ground
from dozer_distribution.terrain.raster import (
    cone_above,
    gradient,
    grown,
    highest_near,
    joined_to,
    labelled,
    roof_above,
    tally,
)
from dozer_distribution.terrain.zones import Zones

_REPOSE = (0.45, 0.85)  # least and greatest rise over run of a hidden flank
_SHADOW_RIM = 0.1  # share of a gap's rim that must be a mound for the gap to be its shadow
_SHADOW_LENGTH = 12.0  # of a shadow, in heights of the mound that casts it
_WIDEST_SHADOW = 20.0  # m


@dataclass(frozen=True, eq=False)
class Filled:
    heights: Floats  # as seen or inferred; NaN elsewhere
    inferred: Mask  # unseen, and yet ground that the machine may be on
    flanks: Mask  # unseen parts of mounds. They have volume even where they are not `inferred`


def fill_gaps(ground: Ground, bodies: Mask, zones: Zones, max_gap: float) -> Filled:
    """`bodies` is the material that was seen."""
    cell, unseen = ground.grid.cell_size, ~ground.seen & ~zones.beyond
    known = np.where(bodies, ground.rise, 0)
    inferred = (_inferable(ground.gaps, known, cell, max_gap) | ground.machine | zones.verge) & unseen
    # Nothing hidden in the berm's band can be told from the berm, or from the face.
    thickness = _hidden_flanks(known, ground.seen & ~ground.raised, unseen & ~zones.band, cell)
    if ground.machine.any():
        thickness = np.maximum(thickness, _bridged(known, ground.machine & unseen))
    flanks = thickness > ground.least / 2
    if flanks.any():
        flanks = joined_to(bodies | flanks, bodies) & unseen
        inferred |= _flanked(flanks & ~inferred, ground.bench.floor | bodies, cell)
    rise = np.where(inferred | flanks, thickness, ground.rise)
    return Filled(ground.bench.level + rise, inferred, flanks)


def _inferable(gaps: Mask, thickness: Floats, cell_size: float, max_gap: float) -> Mask:
    """Of enclosed gaps, the small ones and the shadows of the material whose `thickness` is given."""
    if not gaps.any():
        return gaps
    labels, count = labelled(gaps)
    small = tally(labels, count, gaps) * cell_size**2 <= max_gap
    rim = highest_near(labels) * ~gaps
    cast = tally(rim, count, (rim > 0) & (thickness > 0.3)) > _SHADOW_RIM * tally(rim, count, rim > 0)
    shadows = cast[labels] & gaps
    if shadows.any():
        shadows &= roof_above(thickness, cell_size / _SHADOW_LENGTH / 1.4) > 0
    return small[labels] & gaps | shadows


def _hidden_flanks(known: Floats, bare: Mask, hidden: Mask, cell_size: float) -> Floats:
    """Thickness in the `hidden` cells, where the seen material goes on down at its own angle of repose."""
    rim = grown(hidden) & (known > 0)
    if not rim.any():
        return np.zeros_like(known)
    slopes = np.hypot(*gradient(np.where(known > 0.3, known, np.nan)))
    flanks = slopes[slopes > _REPOSE[0] * cell_size / 2]
    fall = np.clip(np.quantile(flanks, 0.6) if len(flanks) else np.inf, *np.multiply(_REPOSE, cell_size))
    thickness = cone_above(np.where(rim, known, 0), float(fall)) * hidden
    room = ndimage.distance_transform_edt(~bare) * _REPOSE[1] * cell_size
    return np.minimum(thickness, room, dtype=np.float32)


def _bridged(known: Floats, under: Mask) -> Floats:
    """The material that the machine stands on: what lies on both sides of it, along x and along y alike."""
    spans = np.zeros((2, *known.shape), known.dtype)
    for span, values, hidden in ((spans[0], known, under), (spans[1].T, known.T, under.T)):
        for row in np.flatnonzero(hidden.any(axis=1)):
            inside, outside = np.flatnonzero(hidden[row]), np.flatnonzero(~hidden[row])
            span[row, inside] = np.interp(inside, outside, values[row, outside]) if len(outside) else 0
    return spans.min(axis=0)


def _flanked(cells: Mask, floor: Mask, cell_size: float) -> Mask:
    """Those of `cells` with seen ground on both sides, which therefore stand on the bench."""
    if not cells.any():
        return cells
    radius = _WIDEST_SHADOW / 2 / cell_size
    margin = int(radius) + 2
    far = ndimage.distance_transform_edt(np.pad(~floor, margin, constant_values=True)) > radius
    return cells & (ndimage.distance_transform_edt(~far) > radius + 1)[margin:-margin, margin:-margin]
