"""Geometry in the ground plane, on points held as x + iy."""

import numpy as np
from numpy.typing import ArrayLike

from dozer_distribution.arrays import Floats, Ints, Places


def places(xy: Floats) -> Places:
    return xy[..., 0] + 1j * xy[..., 1]


def coordinates(points: ArrayLike) -> Floats:
    points = np.array(points, complex, order="C")
    return points[..., None].view(float)


def facing(yaw: ArrayLike) -> Places:
    return np.exp(1j * np.asarray(yaw))


def wrapped(angle: ArrayLike) -> Floats:
    return (np.asarray(angle) + np.pi) % (2 * np.pi) - np.pi


def stations(line: Places) -> Floats:
    """Distance along a line to each of its vertices."""
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(line)))])


def along(line: Places, distances: ArrayLike) -> Places:
    return np.asarray(np.interp(np.asarray(distances, float), stations(line), line))


def densified(line: Places, step: float) -> Places:
    """The line with its own vertices, and more wherever they are over `step` apart."""
    at = stations(line)
    return along(line, np.union1d(at, np.arange(0, at[-1], step)))


def expanded(counts: Ints) -> tuple[Ints, Ints]:
    """For counts (2, 3): the owners (0, 0, 1, 1, 1) and the positions (0, 1, 0, 1, 2)."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
