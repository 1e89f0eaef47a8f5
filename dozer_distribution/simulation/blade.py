"""What one pass of the blade does to the ground."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.simulation.ground import Ground
from dozer_distribution.simulation.settling import settle
from dozer_distribution.simulation.track import Track, body_points

Cells = tuple[Ints, Ints]

_SURGE = 1.5  # times its capacity is the most that lies before the blade, even for a moment


@dataclass(frozen=True)
class Pass:
    """In m³. What was cut is what was spilled plus what was carried to the stop."""

    spilled: float
    carried: float


def doze(ground: Ground, track: Track, machine: MachineConfig, repose_angle: float) -> Pass:
    """Cut to the floor all along the track, spill what the blade cannot hold, and leave the rest."""
    swept, cut = _cut(ground, track, machine.blade_width)
    spilled, carried = _carry(cut, track.step, machine)
    spilling = spilled > 0
    beside = track.left[spilling] * (machine.blade_width + ground.cell_size) / 2
    windrows = np.vstack([track.xy[spilling] + beside, track.xy[spilling] - beside])
    wedge, shares = _wedge(track, carried, machine.blade_width, repose_angle, ground.cell_size / 3)
    spill_cells = _lay(ground, windrows, np.tile(spilled[spilling] / 2, 2))
    load_cells = _lay(ground, wedge, carried * shares)

    # The load first settles against the blade, and slumps back only when the machine has left.
    under = ground.cells(body_points(np.array([track.pose(-1)]), machine, ground.cell_size / 2)[0])
    covered = ground.height[under]
    ground.height[under] = np.nan
    settle(ground, load_cells, repose_angle)
    ground.height[under] = covered
    rows, columns = np.hstack([swept, spill_cells, load_cells, under])
    settle(ground, (rows, columns), repose_angle)
    return Pass(float(spilled.sum()), carried)


def _cut(ground: Ground, track: Track, blade_width: float) -> tuple[Cells, Floats]:
    """Takes the material away, a partly covered cell in proportion. Gives the volume at each pose."""
    material = ground.material
    rows, columns = ground.cells_around(track.xy, blade_width / 2 + ground.cell_size)
    holding = material[rows, columns] > 0
    rows, columns = rows[holding], columns[holding]
    centres = ground.centres(rows, columns)
    pose = cKDTree(track.xy).query(centres)[1]
    offset = centres - track.xy[pose]
    station = pose * track.step + np.sum(offset * track.ahead[pose], axis=1)
    aside = np.abs(np.sum(offset * track.left[pose], axis=1))
    depths_inside = np.array([blade_width / 2 - aside, station, track.length - station])
    covered = np.clip(depths_inside / ground.cell_size + 0.5, 0, 1).prod(axis=0)
    taken = material[rows, columns] * covered
    ground.height[rows, columns] -= taken
    swept = rows[covered > 0], columns[covered > 0]
    return swept, np.bincount(pose, taken * ground.cell_area, len(track.xy)).astype(float)


def _carry(cut: Floats, step: float, machine: MachineConfig) -> tuple[Floats, float]:
    """The spill at each pose, and the load at the stop.

    An excess has to roll along the blade to leave it, which takes about half a blade's width of travel.
    So what is met just before the stop, such as the berm, is shoved on rather than spilled.
    """
    leaving = 1 - math.exp(-step / (machine.blade_width / 2))
    spilled = np.zeros(len(cut))
    load = 0.0
    for pose, volume in enumerate(cut.tolist()):
        load += volume
        spill = max(leaving * (load - machine.blade_capacity), load - _SURGE * machine.blade_capacity, 0.0)
        spilled[pose] = spill
        load -= spill
    return spilled, load


def _wedge(
    track: Track, volume: float, width: float, repose_angle: float, spacing: float
) -> tuple[Floats, Floats]:
    """Points under the load as it leans on the stopped blade, and each one's share of it."""
    length = max(math.sqrt(2 * volume / (width * math.tan(repose_angle))), 2 * spacing)
    ahead, aside = np.meshgrid(
        np.arange(spacing / 2, length, spacing), np.linspace(-width / 2, width / 2, int(width / spacing) + 2)
    )
    points = track.xy[-1] + np.outer(ahead, track.ahead[-1]) + np.outer(aside, track.left[-1])
    depth = length - ahead.ravel()
    return points, depth / depth.sum()


def _lay(ground: Ground, points: Floats, volumes: Floats) -> Cells:
    """What would land on an obstacle or off the map stays on the nearest open ground."""
    rows, columns = ground.cells(points)
    open_ground = ground.mapped & ~ground.obstacle
    astray = ~open_ground[rows, columns]
    if astray.any():
        choices = np.argwhere(open_ground)
        nearest = cKDTree(choices).query(np.column_stack([rows[astray], columns[astray]]))[1]
        rows[astray], columns[astray] = choices[nearest].T
    np.add.at(ground.height, (rows, columns), volumes / ground.cell_area)
    return rows, columns
