"""Ground that the scan did not see: which of it may be inferred, and the hidden flanks of mounds."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.terrain.ground import Ground
from dozer_distribution.terrain.raster import (
    border,
    cone_above,
    grown,
    highest_near,
    joined_to,
    labelled,
    tally,
)
from dozer_distribution.terrain.zones import Zones

_STEEPEST = 0.8  # rise over run of a hidden flank
_GENTLEST = 0.45
_SHADOW_RIM = 0.1  # share of a gap's rim that must be a mound for the gap to be its shadow
_SHADOW_LENGTH = 12.0  # of a shadow, in heights of the mound that casts it
_WIDEST_SHADOW = 20.0  # m
_MOST_UNKNOWNS = 40_000
_BENDS = (
    (((0, -1), (0, 0), (0, 1)), (1.0, -2.0, 1.0)),
    (((-1, 0), (0, 0), (1, 0)), (1.0, -2.0, 1.0)),
    (((0, 0), (0, 1), (1, 0), (1, 1)), (1.414, -1.414, -1.414, 1.414)),
)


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
    flanks = thickness > ground.least / 2
    if flanks.any():
        flanks = joined_to(bodies | flanks, bodies) & unseen
        inferred |= _flanked(flanks & ~inferred, ground.bench.floor, cell)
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
        shadows &= cone_above(thickness, cell_size / _SHADOW_LENGTH / 1.4) > 0
    return small[labels] & gaps | shadows


def _hidden_flanks(known: Floats, bare: Mask, hidden: Mask, cell_size: float) -> Floats:
    """Thickness in the `hidden` cells: the seen flanks continued smoothly until they meet the bench."""
    flanks = np.zeros_like(known)
    if not (hidden & grown(known > 0)).any():
        return flanks
    ceiling = cone_above(np.where(grown(hidden), known, 0), _GENTLEST * cell_size / 1.4)
    unknown = hidden & (ceiling > 0)
    if not 0 < np.count_nonzero(unknown) <= _MOST_UNKNOWNS:
        return flanks
    # The toe is a kink, which must not bend the flank: only cells well up the mound take part.
    flanks[unknown] = _continued(known, known > 0.3 * cell_size, unknown)
    room = ndimage.distance_transform_edt(~bare) * cell_size * _STEEPEST
    return np.clip(flanks, 0, np.minimum(room, ceiling + 2 * _STEEPEST * cell_size)).astype(np.float32)


def _continued(values: Floats, known: Mask, unknown: Mask) -> Floats:
    """Values for the unknown cells that bend the surface least."""
    width = values.shape[1]
    number = np.full(values.size, -1)
    number[unknown.ravel()] = np.arange(count := np.count_nonzero(unknown))
    centres, usable = np.flatnonzero(grown(unknown) & ~border(values.shape)), (known | unknown).ravel()
    blocks, targets = [1e-3 * sparse.identity(count)], [np.zeros(count)]
    for steps, factors in _BENDS:
        cells = centres[:, None] + np.array([row * width + column for row, column in steps])
        cells = cells[usable[cells].all(axis=1)]
        rows, places = np.nonzero(number[cells] >= 0)
        entries = np.take(factors, places), (rows, number[cells[rows, places]])
        blocks.append(sparse.coo_matrix(entries, shape=(len(cells), count)))
        targets.append(-np.where(number[cells] < 0, values.ravel()[cells], 0) @ factors)
    system = sparse.vstack(blocks).tocsc()
    return spsolve((system.T @ system).tocsc(), system.T @ np.concatenate(targets))


def _flanked(cells: Mask, floor: Mask, cell_size: float) -> Mask:
    """Those of `cells` with seen floor on both sides, which therefore stand on the bench."""
    if not cells.any():
        return cells
    radius = _WIDEST_SHADOW / 2 / cell_size
    margin = int(radius) + 2
    far = ndimage.distance_transform_edt(np.pad(~floor, margin, constant_values=True)) > radius
    return cells & (ndimage.distance_transform_edt(~far) > radius + 1)[margin:-margin, margin:-margin]
