"""Find the edge: trace the rim of the bench, and keep the stretches beyond which the ground drops."""

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.ground import RIM_DEPTH, Ground
from dozer_distribution.terrain.lines import (
    first,
    interpolated,
    normals,
    rays,
    resampled,
    runs,
    smoothed,
    stations,
)
from dozer_distribution.terrain.raster import contours, grown

_FACE_GRADE = 0.2  # a gentler fall is a slope and no face
_LOOK_OUT = 10.0  # m; ground that is back at the bench's level within this is across a ditch
_LOOK_ACROSS = 200.0  # m of unseen ground beyond which lower ground still shows a hidden face
_SMOOTHING = 1.1  # m
_LEAST_SMOOTHING = 0.35  # m
_NOISE_PEAK = 12.0  # times the median of what the least smoothing removes
_LEAST_BEND = 0.03  # m
_GULLY_MOUTH = 8.0  # m across
_GULLY_RIM = 30.0  # m round
_SHORTEST = 4.0  # m
_BRIDGED = 2.0  # m of doubtful rim between two stretches of edge


def find_crests(ground: Ground, config: TerrainConfig) -> list[Floats]:
    """Each observed piece of edge, with the drop on its left; the longest first."""
    if not (ground.rise < -config.min_drop).any():
        return []
    crests = [crest for ring in _rings(ground) for crest in _crests_on(ring, ground, config)]
    return sorted((crest for crest in crests if _falls(crest, ground, config)), key=len, reverse=True)


def _falls(crest: Floats, ground: Ground, config: TerrainConfig) -> bool:
    """Whether the ground just outside the finished line is lower than just inside, or is hidden."""
    across = normals(crest) * max(2 * ground.grid.cell_size, config.min_drop / _FACE_GRADE / 2)
    cells = ground.grid.cells(rays(crest, across, np.array([-1, 1, 1.5])))
    heights = ground.rise[cells] + ground.bench.level[cells]
    level = (heights[:, :1] - heights[:, 1:] < 0.4 * config.min_drop).all(axis=1)
    return bool(level.mean() < 0.5)


def _rings(ground: Ground) -> list[Floats]:
    """The outlines of the top, with the top on their right."""
    cell = ground.grid.cell_size
    # Limited to what a face can fall in one cell, so that a sheer one is traced midway between two.
    depth = np.clip(ground.rise + RIM_DEPTH, -cell, cell)
    field = np.where(ground.top, np.fmax(depth, 1e-3), np.where(depth < 0, depth, -RIM_DEPTH))
    field[ground.top & ~grown(~ground.top)] = cell
    rings = [ring for ring in contours(field, 0.0) if len(ring) > max(2 * _SHORTEST / cell, 8)]
    origin: Floats = np.array(ground.grid.origin)
    return [resampled((ring[::-1] + 0.5) * cell + origin, cell) for ring in rings]


def _crests_on(ring: Floats, ground: Ground, config: TerrainConfig) -> list[Floats]:
    cell = ground.grid.cell_size
    outward = normals(smoothed(ring, max(0.7 / cell, 1.2)))
    drops, wide = _drops(ring, outward, ground, config)
    if not drops.any():
        return []
    drops = ndimage.grey_closing(drops, size=2 * round(_BRIDGED / cell / 2) + 1, mode="wrap")
    overshoot = _overshoot(ring, outward, ground)
    line = ring - outward * overshoot[:, None]
    steep = (overshoot < RIM_DEPTH / _FACE_GRADE) & ground.seen[ground.grid.cells(ring + outward * cell)]
    drops = _with_gully_heads(drops, steep, ring, cell)
    if drops.all():
        line[-1] = line[0]
    else:  # start the ring off the edge, so that its seam cuts no piece in two
        order = np.roll(np.arange(len(ring) - 1), -int(drops[:-1].argmin()))
        line, drops, wide = line[order], drops[order], wide[order]
    pieces: list[Floats] = [line[run] for run in runs(drops) if wide[run].mean() > 0.3]
    pieces = [piece if drops.all() else _without_hooks(piece, cell) for piece in pieces if len(piece) > 3]
    return [
        resampled(_run_on(_denoised(resampled(piece, cell), cell), ground), cell)
        for piece in pieces
        if len(piece) > 3 and stations(piece)[-1] >= _SHORTEST
    ]


def _with_gully_heads(drops: Mask, steep: Mask, ring: Floats, cell: float) -> Mask:
    """A gully is too narrow at its head to show a drop, but the edge goes on round it."""
    order = np.roll(np.arange(len(ring)), -int(drops.argmax()))
    drops = drops.copy()
    for head in (order[run] for run in runs(~drops[order])):
        mouth, rim = np.hypot(*(ring[head[0]] - ring[head[-1]])), (len(head) - 1) * cell
        if mouth < min(_GULLY_MOUTH, 0.8 * rim) and rim < _GULLY_RIM and steep[head].mean() > 0.5:
            drops[head] = True
    return drops


def _denoised(piece: Floats, cell: float) -> Floats:
    """Smoothed, except at bends that stand out from the noise: that would move a gully's head out."""
    broad = smoothed(piece, max(_SMOOTHING / cell, 1.4))
    fine = smoothed(piece, max(_LEAST_SMOOTHING / cell, 0.7))
    bends, noise = np.abs((np.array([fine - broad, piece - fine]) * normals(broad)).sum(axis=2))
    reach = max(_SMOOTHING / cell, 1)
    real = bends > max(_NOISE_PEAK * np.median(noise), _LEAST_BEND)
    real = ndimage.maximum_filter1d(real, 2 * round(reach) + 1)
    return broad + (fine - broad) * ndimage.gaussian_filter1d(real.astype(float), reach / 2)[:, None]


def _drops(ring: Floats, outward: Floats, ground: Ground, config: TerrainConfig) -> tuple[Mask, Mask]:
    """Where the ground beyond the rim drops, and where it also stays down."""
    cell, min_drop = ground.grid.cell_size, config.min_drop
    face = min_drop / _FACE_GRADE + cell
    distances = np.arange(cell, max(_LOOK_OUT, face, 4 * cell) + cell, cell)
    cells = ground.grid.cells(rays(ring, outward, distances))
    rise = ground.rise[cells]
    back = first((ground.top[cells] | (rise > -RIM_DEPTH))[:, 1:]) + 1
    # The bench's level is a guess out there, so the ground itself must fall too.
    fall = ground.bench.level[ground.grid.cells(ring)][:, None] - ground.bench.level[cells] - rise
    low = first((rise < -min_drop) & (fall > 0.8 * min_drop))
    drops = (low < back) & (low * cell < face)
    wide = back == len(distances)
    hidden = ~drops & wide & np.isnan(rise[:, : round(2 / cell) + 1]).any(axis=1)
    drops[hidden] = _lower_ground_beyond(ring[hidden], outward[hidden], ground, config)
    return drops & ~_behind_a_mound(ring, outward, np.isnan(rise[:, 1]), ground, config), wide


def _lower_ground_beyond(starts: Floats, outward: Floats, ground: Ground, config: TerrainConfig) -> Mask:
    """Whether the first ground seen across a gap is lower than any slope of the bench would explain."""
    cell = ground.grid.cell_size
    reach = min(_LOOK_ACROSS, max(ground.grid.shape) * cell)
    distances = np.geomspace(2 + cell, reach + 3 * cell, 60)
    rise = ground.rise[ground.grid.cells(rays(starts, outward, distances))]
    hit = (~np.isnan(rise)).argmax(axis=1)
    return rise[np.arange(len(starts)), hit] < -config.min_drop - 0.03 * distances[hit]


def _behind_a_mound(
    ring: Floats, outward: Floats, hidden: Mask, ground: Ground, config: TerrainConfig
) -> Mask:
    """Where sight ends on a mound, the bench may well go on in its shadow. A berm is lower and narrower."""
    inward = np.array([ground.grid.cell_size, 0.7 * config.berm_width + ground.grid.cell_size])
    ridge, flank = ground.rise[ground.grid.cells(rays(ring, -outward, inward))].T
    return hidden & ((ridge > config.berm_height) | ((ridge > 1) & (flank > RIM_DEPTH)))


def _overshoot(ring: Floats, outward: Floats, ground: Ground) -> Floats:
    """How far the traced rim lies down the face: its depth over the face's own slope."""
    step = max(ground.grid.cell_size, 0.5)
    near, far = interpolated(ground.rise, ground.grid, rays(ring, outward, np.array([0.5, 2.0]) * step)).T
    slope = np.maximum((near - far) / (1.5 * step), (-RIM_DEPTH - near) / (1.5 * step))
    return ndimage.median_filter(np.nan_to_num(RIM_DEPTH / np.maximum(slope, _FACE_GRADE)), 5, mode="wrap")


def _without_hooks(piece: Floats, cell: float) -> Floats:
    """Trim the ends, where the rim turns from the edge into the side of the scan."""
    span = max(round(1.5 / cell), 2)
    for _ in range(2):
        if len(piece) > 4 * span:
            left = normals(piece[[span, 3 * span]])[0]
            astray = np.abs((piece[:span] - piece[span]) @ left) > 0.3 * cell
            piece = piece[np.flatnonzero(astray).max(initial=0) + 1 :]
        piece = piece[::-1]
    return piece


def _run_on(crest: Floats, ground: Ground) -> Floats:
    """Carry the ends on to the side of the scan, where too little of the face is in view to judge it."""
    cell = ground.grid.cell_size
    if np.hypot(*(crest[0] - crest[-1])) < 2 * cell:
        return crest
    steps = np.arange(0.5, 2 * _BRIDGED / cell + 2)[:, None] * cell / 2 + cell / 4
    for side in (1, -1):
        left = normals(crest[-2:])[0]
        onward = crest[-1] + steps * (left[1], -left[0])
        inside, here, outside = (
            ground.grid.cells(onward + side * away * cell * left) for away in (-0.7, 0, 1.5)
        )
        on_rim = (ground.seen[here] | ground.seen[inside]) & ~ground.top[outside]
        on_rim &= ground.top[inside] | ~ground.seen[inside]
        reached = first(~on_rim[None])[0]
        if reached < len(steps) and not ground.seen[here][reached:].any():
            crest = np.concatenate([crest, onward[:reached]])
        crest = crest[::-1]
    return crest
