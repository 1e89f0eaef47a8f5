"""The simulator's height field: what is true, as opposed to what a scan shows."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from dozer_distribution.arrays import Floats, Ints, Mask

CREST_DIP = 0.15  # m under the floor at which a cell has fallen away


@dataclass(eq=False)
class Ground:
    """Layers are indexed [row, column], along +y and +x. A frame of unmapped cells surrounds them."""

    corner: Floats  # x, y of the centre of cell [0, 0]
    cell_size: float
    height: Floats  # the only layer that changes; NaN where unmapped
    floor: Floats  # what the machine drives on, continued under the material and out over the drop
    solid: Floats  # what lies above this is loose
    obstacle: Mask
    first_drop: Mask  # the face and the ground below it, before any push

    @property
    def cell_area(self) -> float:
        return self.cell_size**2

    @property
    def mapped(self) -> Mask:
        return ~np.isnan(self.height)

    @property
    def drop(self) -> Mask:
        """Shrinks as material fills it to the floor, which is how the edge advances."""
        return self.first_drop & (self.height < self.floor - CREST_DIP)

    @property
    def material(self) -> Floats:
        """Thickness of what a blade on the floor would cut."""
        return np.fmax(self.height - np.maximum(self.floor, self.solid), 0.0)

    @property
    def loose_volume(self) -> float:
        return float(np.nansum(self.height - self.solid) * self.cell_area)

    def crest_distance(self) -> Floats:
        """From each cell to the edge as it is now; negative over the drop."""
        # The nearest fallen cell lies past the crest by half a cell, and by the run that the dip takes.
        return self.distance_to(self.drop) - self.cell_size / 2 - CREST_DIP

    def distance_to(self, cells: Mask) -> Floats:
        if not cells.any():
            return np.full(cells.shape, math.inf)
        return ndimage.distance_transform_edt(~cells) * self.cell_size

    def centres(self, rows: Ints, columns: Ints) -> Floats:
        return self.corner + np.stack([columns, rows], axis=-1) * self.cell_size

    def cells(self, xy: Floats) -> tuple[Ints, Ints]:
        """Row and column under each of (..., 2) points; a cell of the frame for a point outside."""
        index = np.rint((xy - self.corner) / self.cell_size)
        rows, columns = self.height.shape
        return index[..., 1].clip(0, rows - 1).astype(int), index[..., 0].clip(0, columns - 1).astype(int)

    def cells_around(self, xy: Floats, margin: float) -> tuple[Ints, Ints]:
        """Every cell of the box that holds the (N, 2) points with a margin."""
        rows, columns = self.cells(np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin]))
        box = np.mgrid[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]
        return box[0].ravel(), box[1].ravel()

    def sample(self, layer: Floats, xy: Floats) -> Floats:
        """A layer between its cell centres, at (N, 2) points."""
        index = (xy - self.corner) / self.cell_size
        return ndimage.map_coordinates(layer, [index[:, 1], index[:, 0]], order=1, mode="nearest")

    def inside(self, outline: Floats) -> Mask:
        return cells_inside(outline, self.corner, self.cell_size, self.height.shape)


def cells_inside(outline: Floats, corner: Floats, cell_size: float, shape: tuple[int, ...]) -> Mask:
    rows, columns = np.indices(shape)
    polygon = shapely.Polygon(np.asarray(outline)[:, :2] - corner)
    return shapely.contains_xy(polygon, columns * cell_size, rows * cell_size)
