"""A mound as thin columns that can be cut exactly, at any angle."""

from dataclasses import dataclass, replace

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Places
from dozer_distribution.planning.plane import expanded, places
from dozer_distribution.planning.table import Table
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.model import Mound, Survey
from dozer_distribution.terrain.outlines import outlines_of
from dozer_distribution.terrain.raster import labelled

WORTH_AVOIDING = 0.25  # m; a blade may skim waiting material or berm that is thinner
SKIRT = 0.08  # m; the toe is counted down to nothing, but a blade need not go looking for that


@dataclass(frozen=True, eq=False)
class Parcels(Table):
    """Columns of material. Along any cut, each is spread evenly over the width of one cell."""

    place: Places
    z: Floats  # of the column's middle
    volume: Floats
    cell: Ints  # index into a flattened layer

    @classmethod
    def of(cls, mound: Mound, survey: Survey) -> "Parcels":
        grid = survey.grid
        middle = survey.bench[mound.rows, mound.columns] + mound.cell_volumes / grid.cell_size**2 / 2
        place = places(grid.centres(mound.rows, mound.columns))
        cell = mound.rows.astype(np.intp) * grid.shape[1] + mound.columns
        parcels = cls(place, middle.astype(float), mound.cell_volumes.astype(float), cell)
        body = parcels[parcels.volume >= min(SKIRT * grid.cell_size**2, parcels.volume.max() / 2)]
        return replace(body, volume=body.volume * (mound.volume / body.total))

    @property
    def total(self) -> float:
        return float(self.volume.sum())

    @property
    def centre(self) -> complex:
        return complex((self.place * self.volume).sum() / self.total)

    def bodies(self, grid: Grid) -> list[tuple[float, Floats]]:
        """The volume and the outline of each connected part."""
        rows, columns = np.divmod(self.cell, grid.shape[1])
        x, y = grid.centres(rows.min(), columns.min()) - grid.cell_size / 2
        cells = rows - rows.min(), columns - columns.min()
        window = Grid((x, y), grid.cell_size, (int(cells[0].max()) + 1, int(cells[1].max()) + 1))
        held = np.zeros(window.shape, bool)
        held[cells] = True
        labels = labelled(held)[0]
        volumes, outlines = np.bincount(labels[cells], self.volume), outlines_of(labels, window)
        return [(float(volumes[label]), outlines[label]) for label in range(1, len(volumes))]


def cut_positions(at: Floats, volumes: Floats, spread: float, capacity: float, widest: float) -> Floats:
    """Adds up the columns along one axis, and cuts each time the blade is full or its width is used up."""
    knots = np.concatenate([at - spread / 2, at + spread / 2])
    order = np.argsort(knots, kind="stable")
    knots = knots[order]
    density = np.fmax(np.cumsum(np.concatenate([volumes, -volumes])[order]), 0) / spread
    sums = np.concatenate([[0.0], np.cumsum(density[:-1] * np.diff(knots))])
    capacity *= 1 - 1e-7  # so that rounding never overfills

    cuts, done = [knots[0]], 0.0
    while (left := sums[-1] - done) > capacity or knots[-1] - cuts[-1] > widest:
        # The last two loads share what is left where the last would be a sliver.
        wanted = left / 2 if capacity < left < 1.05 * capacity else capacity
        cuts.append(min(np.interp(done + wanted, sums, knots, right=np.inf), cuts[-1] + widest))
        done = np.interp(cuts[-1], knots, sums)
    return np.array([*cuts, knots[-1]])


def split(parcels: Parcels, at: Floats, axis: complex, cuts: Floats, spread: float) -> tuple[Parcels, Ints]:
    """The pieces into which `cuts` divide the parcels, which lie `at` along `axis`, and each one's part."""
    bounds = np.concatenate([[-np.inf], cuts[1:-1], [np.inf]])
    first = np.searchsorted(bounds, at - spread / 2, side="right") - 1
    last = np.searchsorted(bounds, at + spread / 2, side="left") - 1
    source, step = expanded(last - first + 1)
    part = first[source] + step
    low = np.maximum(bounds[part] - at[source], -spread / 2)
    high = np.minimum(bounds[part + 1] - at[source], spread / 2)
    whole = parcels[source]
    pieces = replace(
        whole, place=whole.place + axis * (low + high) / 2, volume=whole.volume * (high - low) / spread
    )
    real = high - low > 1e-9
    return pieces[real], part[real]


def merged(pieces: Parcels) -> Parcels:
    """One parcel for each cell again."""
    cells, first, owner = np.unique(pieces.cell, return_index=True, return_inverse=True)
    volume = np.bincount(owner, pieces.volume, len(cells)).astype(float)
    shift = (pieces.place - pieces.place[first][owner]) * pieces.volume
    moment = np.bincount(owner, shift.real, len(cells)) + 1j * np.bincount(owner, shift.imag, len(cells))
    return Parcels(pieces.place[first] + moment / volume, pieces.z[first], volume, cells)
