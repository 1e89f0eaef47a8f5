"""Seeded problems, and brute force that shares nothing with the solver."""

import itertools

import numpy as np
import pytest

from dozer_distribution.config.solver import Backend, SolverConfig
from dozer_distribution.solver import Stretch

both_backends = pytest.mark.parametrize("backend", list(Backend), ids=lambda backend: backend.value)


def exact(backend=Backend.CBC, **settings):
    return SolverConfig(backend=backend, gap=0.0, time_limit=60.0, **settings)


def random_costs(rng, loads, points, forbidden=0.0):
    """Ties, negative costs and very different scales all occur. Every load keeps an allowed pair."""
    costs = (
        rng.integers(0, 4, (loads, points)) if rng.random() < 0.3 else rng.uniform(-5, 50, (loads, points))
    )
    costs = costs * rng.choice([1e-6, 1.0, 1.0, 1e7])
    banned = rng.random(costs.shape) < forbidden
    banned[np.arange(loads), rng.integers(0, points, loads)] = False
    return np.where(banned, np.inf, costs)


def every_assignment(costs):
    """All assignments over allowed pairs, one a row, and their costs."""
    choices = np.array(list(itertools.product(*(np.flatnonzero(np.isfinite(row)) for row in costs))))
    return choices, costs[np.arange(len(costs)), choices].sum(axis=1)


def sums_at_points(choices, point_count, weights=1):
    return np.stack([((choices == point) * weights).sum(axis=-1) for point in range(point_count)], axis=-1)


def total_miss(received, stretches):
    miss = np.zeros(received.shape[:-1])
    for stretch in stretches:
        volume = received[..., list(stretch.edge_points)].sum(axis=-1)
        miss += np.maximum(stretch.least - volume, 0) + np.maximum(volume - stretch.most, 0)
    return miss


def same_cost(costs, expected):
    return pytest.approx(expected, abs=1e-6 * np.abs(costs[np.isfinite(costs)]).max())


def dump(seed, loads=80, points=20):
    """Distances from loads to a straight edge, with the steep approaches forbidden; and volumes."""
    rng = np.random.default_rng(seed)
    along = np.abs(rng.uniform(0, 80, (loads, 1)) - np.linspace(0, 80, points))
    back = rng.uniform(15, 35, (loads, 1))
    volumes = np.where(rng.random(loads) < 0.15, rng.uniform(1, 8, loads), 8.46)
    return np.where(along < back, np.hypot(along, back), np.inf), volumes


def hard_request(seed=0):
    """Loads of unrelated sizes and narrow quotas, which no search proves optimal within seconds."""
    rng = np.random.default_rng(seed)
    volumes = rng.uniform(4, 9, 120)
    share = volumes.sum() / 12
    stretches = [Stretch((point,), share - 0.1, share + 0.1) for point in range(12)]
    return rng.uniform(10, 60, (120, 12)), {"volumes": volumes, "stretches": stretches}
