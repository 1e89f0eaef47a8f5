import numpy as np
import pytest

from dozer_distribution.config.planning import Pattern
from dozer_distribution.planning.loads import Style, cut
from dozer_distribution.planning.material import Parcels, merged

CELL = 0.5


def parcels(heights):
    rows, columns = np.nonzero(heights > 0)
    height = heights[rows, columns]
    return Parcels(
        (columns + 0.5 + 1j * (rows + 0.5)) * CELL, height / 2, height * CELL**2, np.arange(len(rows))
    )


def test_slices_of_a_block_fall_where_the_sum_reaches_the_capacity():
    block = parcels(np.full((10, 8), 2.0))  # 4 m across the push, 5 m along it: 10 m³ for each metre across
    loads = cut(0, block, Style(Pattern.SLICES, np.pi / 2, -1), 9.0, 4.1, CELL).loads
    assert loads.volume == pytest.approx([9, 9, 9, 9, 4])
    assert loads.centre.real == pytest.approx([0.45, 1.35, 2.25, 3.15, 3.8])
    # The blade's right end runs along each cut.
    assert loads.start.real + 4.1 / 2 == pytest.approx([0.9, 1.8, 2.7, 3.6, 4.0])


def test_the_last_two_slices_share_a_sliver():
    loads = cut(0, parcels(np.full((10, 8), 2.0)), Style(Pattern.SLICES, np.pi / 2, 1), 9.95, 4.1, CELL).loads
    assert loads.volume == pytest.approx([9.95, 9.95, 9.95, 5.075, 5.075])


def test_thin_material_is_cut_by_the_blades_width():
    loads = cut(0, parcels(np.full((4, 20), 0.1)), Style(Pattern.SLICES, np.pi / 2, 1), 9.0, 4.0, CELL).loads
    assert loads.width == pytest.approx([4, 4, 2])


def test_a_lane_is_taken_from_the_front():
    loads = cut(
        0, parcels(np.full((12, 16), 1.0)), Style(Pattern.LANES, np.pi / 2, -1), 8.001, 4.0, CELL
    ).loads
    assert loads.centre == pytest.approx([2 + 5j, 2 + 3j, 2 + 1j, 6 + 5j, 6 + 3j, 6 + 1j], abs=1e-2)


@pytest.mark.parametrize("pattern", Pattern)
@pytest.mark.parametrize("seed", range(20))
def test_cuts_are_exact_at_any_angle(pattern, seed):
    rng = np.random.default_rng(seed)
    heights = rng.uniform(-1, 3, rng.integers(1, 40, 2))
    heights[:, 8:20] *= seed % 2  # a gap wider than the blade
    heights[0, 0] = 1
    mound, capacity = parcels(heights), rng.uniform(2, 25)
    result = cut(0, mound, Style(pattern, rng.uniform(-4, 4), rng.choice([-1, 1])), capacity, 4.1, CELL)
    assert result.loads.volume.sum() == pytest.approx(mound.total, rel=1e-8)
    assert result.loads.volume.min() > 0 and result.loads.volume.max() <= capacity
    assert np.abs(result.loads.corners[:, 3] - result.loads.corners[:, 0]).max() <= 4.1 + 1e-9
    assert merged(result.pieces).volume == pytest.approx(mound.volume)
