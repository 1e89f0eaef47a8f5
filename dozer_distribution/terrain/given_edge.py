"""An edge that the caller supplies: which side drops, and where the observed crest overrules it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.ground import Ground
from dozer_distribution.terrain.lines import Vertices, normals, rays, resampled, runs, smoothed, stations

_REPOSE = 0.7  # rise over run of loose rock
_SAME_CREST = 3.0  # m; an observed crest this near the given edge is that edge


@dataclass(frozen=True, eq=False)
class Edges:
    targets: list[Floats]
    others: list[Floats]
    given: bool = True  # whether `targets` follow a line that the caller gave
    warnings: tuple[str, ...] = ()


def reconcile(
    given: list[Floats], crests: list[Floats], ground: Ground, config: TerrainConfig, area: Mask | None
) -> Edges:
    """The edges to push to: the `given` ones, or with none given the observed `crests`."""
    if not given:
        return Edges(crests, [], given=False)
    work = next(mask for mask in (area, ground.raised, ground.top) if mask is not None and mask.any())
    given = [_oriented(line, ground, config, work) for line in given]
    if not crests:
        return Edges(given, [])
    drawn, observed = Vertices.of(given), Vertices.of(crests)
    overhang, to_crest = _overhang(drawn, observed, ground, config)
    cell = ground.grid.cell_size
    overruled = np.concatenate([_beyond_noise(part, cell) for part in _split(overhang, given)])
    distance, to_drawn = cKDTree(drawn.places).query(observed.places)
    beyond, past_end = drawn.offsets(observed.places[:, 0], observed.places[:, 1], to_drawn)
    facing = (observed.outward * drawn.outward[to_drawn]).sum(axis=1) > -0.5
    wins = overruled[to_drawn] & facing & (past_end < cell) & (beyond < cell)
    # A crest elsewhere on the bench is not the one that the overruled stretch stood for.
    wins &= distance < 2 * overhang.max() + _SAME_CREST
    wins[to_crest[overruled]] = True
    same = wins | ((distance < _SAME_CREST) & (past_end < cell))
    others = _pieces(crests, ~same)
    if not overruled.any():
        return Edges(given, others)
    worst = int(np.where(overruled, overhang, 0).argmax())
    x, y = drawn.places[worst]
    warning = (
        f"the given edge lies up to {overhang[worst]:.1f} m beyond the observed crest, "
        f"near ({x:.1f}, {y:.1f}); the observed crest is used there"
    )
    return Edges(
        _chained(_pieces(given, ~overruled) + _pieces(crests, wins), cell), others, warnings=(warning,)
    )


def _oriented(line: Floats, ground: Ground, config: TerrainConfig, work: Mask) -> Floats:
    """The line with the drop on its left. With no drop in sight, the work lies on its right."""
    left = normals(line)
    distances = np.array([1.0, 2.0, 4.0, 8.0, 16.0]) * max(ground.grid.cell_size, 1.0)
    on_left, on_right = (ground.grid.cells(rays(line, side, distances)) for side in (left, -left))
    lower = np.mean(ground.rise[on_left] < -config.min_drop) - np.mean(
        ground.rise[on_right] < -config.min_drop
    )
    higher = np.nan_to_num(ground.rise[on_right] - ground.rise[on_left])
    if abs(lower) > 0.1 or (abs(higher.mean()) > config.min_drop and not ground.top[on_left].any()):
        vote = lower if abs(lower) > 0.1 else higher.mean()
    else:
        rows, columns = np.nonzero(work)
        places = ground.grid.centres(rows, columns)[:: 1 + len(rows) // 300]
        nearest = cKDTree(line).query(places)[1]
        vote = -np.sign(((places - line[nearest]) * left[nearest]).sum(axis=1)).mean()
    return line if vote >= 0 else line[::-1]


def _overhang(
    drawn: Vertices, observed: Vertices, ground: Ground, config: TerrainConfig
) -> tuple[Floats, Ints]:
    """How far each given vertex lies beyond the crest, and the crest's nearest vertex."""
    distance, nearest = cKDTree(observed.places).query(drawn.places)
    beyond, past_end = observed.offsets(drawn.places[:, 0], drawn.places[:, 1], nearest)
    cells = ground.grid.cells(drawn.places)
    hidden = np.isnan(ground.rise[cells])
    # Where sight ends on a berm's ridge, its hidden flank reaches farther.
    inside = observed.places[nearest] - observed.outward[nearest] * ground.grid.cell_size
    flank = np.where(
        hidden, np.fmax(ground.rise[ground.grid.cells(inside)], 0) / _REPOSE + ground.grid.cell_size, 0
    )
    abreast = (past_end < 3 * ground.grid.cell_size) | (ground.rise[cells] < -config.min_drop) & (
        beyond > past_end
    )
    on_bench = ground.top[cells] & (distance > _SAME_CREST)
    return np.where(abreast & ~on_bench, beyond - flank, 0.0), nearest


def _beyond_noise(overhang: Floats, cell: float) -> Mask:
    """Whole stretches that overhang, if somewhere by more than the survey can be wrong."""
    overruled = np.zeros(len(overhang), bool)
    for run in runs(overhang > 0.1 * cell):
        overruled[run] = overhang[run].max() > 0.6 * max(cell, 0.5)
    return overruled


def _split(values: np.ndarray, lines: list[Floats]) -> list[np.ndarray]:
    return np.split(values, np.cumsum([len(line) for line in lines])[:-1])


def _pieces(lines: list[Floats], keep: Mask) -> list[Floats]:
    parts = zip(lines, _split(keep, lines), strict=True)
    return [line[run] for line, kept in parts for run in runs(kept) if run.stop - run.start > 1]


def _chained(pieces: list[Floats], cell: float) -> list[Floats]:
    """Join each piece to one that starts where it ends."""
    index = 0
    while index < len(pieces):
        gaps = [np.hypot(*(piece[0] - pieces[index][-1])) for piece in pieces]
        gaps[index] = np.inf
        if gaps[following := int(np.argmin(gaps))] > max(4 * cell, 2.0):
            index += 1
            continue
        pieces[index] = _joined(pieces[index], pieces[following], cell)
        del pieces[following]
        index -= following < index
    return [piece for piece in pieces if stations(piece)[-1] > 2 * cell]


def _joined(before: Floats, after: Floats, cell: float) -> Floats:
    """The two lines as one, eased through the joint."""
    reach = 5
    joint = np.concatenate([before[:-1][-reach:], after[1:][:reach]])
    eased = smoothed(resampled(joint, cell), 1.5)
    return np.concatenate([before[: -1 - reach], eased, after[1 + reach :]])
