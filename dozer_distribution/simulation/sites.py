"""Generated dump sites whose truth is known, for the demo, the tests and the benchmarks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.errors import ParameterError
from dozer_distribution.simulation import layouts
from dozer_distribution.simulation.layouts import SLOPE, STANDARD_SIZE, TRUCK_SIZE, Heap
from dozer_distribution.simulation.names import SiteKind

FACE_HEIGHT = 8.0
NOISE = 0.02

_GRADE = (0.006, 0.019)
_BERM_HEIGHT = 1.2
_BERM_HALF_WIDTH = 2.2
_BITE_DEPTH = 4.0
_BITE_HALF_LENGTH = 10.5
_SMALLEST_SIDE = 30.0


@dataclass(frozen=True, eq=False)
class Site:
    """A rectangle with one corner at `origin`. At heading 0 the edge runs along +x, with the drop to +y."""

    kind: SiteKind
    heading: float
    origin: tuple[float, float, float]
    size: tuple[float, float]
    phase: float
    heaps: tuple[Heap, ...]
    trucks: tuple[tuple[float, float], ...]

    def scan(self, points: int = 120_000, seed: int = 0) -> Floats:
        """A view from above with 2 cm of noise; on a rough site, with dust and multipath too."""
        rng = np.random.default_rng(seed)
        u, v = rng.uniform(0, self.size[0], points), rng.uniform(0, self.size[1], points)
        z = self._height(u, v) + rng.normal(0, NOISE, points)
        if self.kind is SiteKind.ROUGH:
            dust, multipath = points // 300, points // 1000
            z[rng.integers(0, points, dust)] += rng.uniform(0.5, 6, dust)
            z[rng.integers(0, points, multipath)] -= rng.uniform(0.5, 4, multipath)
        return np.column_stack([self._to_site(u, v), z])

    def height_at(self, xy: Floats) -> Floats:
        return self._height(*self._to_local(xy))

    def bench_at(self, xy: Floats) -> Floats:
        """The floor's own height, continued under the heaps and past the edge."""
        return self._bench(*self._to_local(xy))

    @property
    def crest(self) -> Floats:
        """(M, 2), with the drop on its left. It has no points where there is no edge."""
        return self._to_site(self._stations, self._crest(self._stations))

    @property
    def design_edge(self) -> Floats:
        """The crest as it was before any slump."""
        return self._to_site(self._stations, self._design_crest(self._stations))

    @property
    def bench_outline(self) -> Floats:
        width, depth = self.size
        if self.kind is SiteKind.NO_EDGE:
            return self._to_site(np.array([0, width, width, 0]), np.array([0, 0, depth, depth]))
        return np.vstack([self._to_site(np.array([0, width]), np.zeros(2)), self.crest[::-1]])

    @property
    def obstacles(self) -> list[Floats]:
        along = np.array([-1, 1, 1, -1]) * TRUCK_SIZE[0] / 2
        across = np.array([-1, -1, 1, 1]) * TRUCK_SIZE[1] / 2
        return [self._to_site(u + along, v + across) for u, v in self.trucks]

    @cached_property
    def volume(self) -> float:
        """Of all the heaps, in m³."""
        step = 0.2
        u, v = np.meshgrid(*(np.arange(step / 2, side, step) for side in self.size))
        return float(self._material(u, v).sum() * step**2)

    @property
    def _stations(self) -> Floats:
        count = 0 if self.kind is SiteKind.NO_EDGE else round(2 * self.size[0]) + 1
        return np.linspace(0, self.size[0], count)

    def _to_site(self, u: Floats, v: Floats) -> Floats:
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return np.stack([self.origin[0] + cos * u - sin * v, self.origin[1] + sin * u + cos * v], axis=-1)

    def _to_local(self, xy: Floats) -> tuple[Floats, Floats]:
        xy = np.asarray(xy, dtype=float)
        x, y = xy[..., 0] - self.origin[0], xy[..., 1] - self.origin[1]
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return cos * x + sin * y, cos * y - sin * x

    def _design_crest(self, u: Floats) -> Floats:
        return _bench_depth(self.size[1]) + 1.8 * np.sin(u / 14 + self.phase)

    def _crest(self, u: Floats) -> Floats:
        if self.kind is not SiteKind.SLUMP:
            return self._design_crest(u)
        across_bite = np.clip((u - 0.55 * self.size[0]) / _BITE_HALF_LENGTH, -1, 1)
        return self._design_crest(u) - _BITE_DEPTH * np.cos(across_bite * math.pi / 2) ** 2

    def _bench(self, u: Floats, v: Floats) -> Floats:
        plane = self.origin[2] + _GRADE[0] * u + _GRADE[1] * v
        if self.kind is not SiteKind.ROUGH:
            return plane
        swell = 0.12 * np.sin(u / 6.5 + self.phase) * np.cos(v / 8 - self.phase)
        return plane + swell + 0.02 * np.sin(2.1 * u + 0.3 * v)

    def _material(self, u: Floats, v: Floats) -> Floats:
        thickness = np.zeros(np.shape(u))
        for heap in self.heaps:
            near = _within(u, v, (heap.u, heap.v), heap.reach, heap.reach)
            thickness[near] = np.maximum(thickness[near], heap.thickness(u[near], v[near]))
        return thickness

    def _height(self, u: Floats, v: Floats) -> Floats:
        height = self._bench(u, v) + self._material(u, v)
        for truck in self.trucks:
            height = height + TRUCK_SIZE[2] * _within(u, v, truck, TRUCK_SIZE[0] / 2, TRUCK_SIZE[1] / 2)
        if self.kind is SiteKind.NO_EDGE:
            return height
        crest = self._crest(u)
        skew = (self._crest(u + 0.01) - crest) / 0.01
        beyond = (v - crest) / np.hypot(1, skew)
        if self.kind is SiteKind.ROUGH:
            height = height + _BERM_HEIGHT * np.maximum(1 - (beyond / _BERM_HALF_WIDTH + 1) ** 2, 0) ** 1.5
        return height - np.clip(SLOPE * beyond, 0, FACE_HEIGHT)


def sample_site(
    kind: str = "row",
    *,
    seed: int = 0,
    heading: float = 0.0,
    origin: Sequence[float] = (0.0, 0.0, 0.0),
    size: Sequence[float] = STANDARD_SIZE,
) -> Site:
    """A site of one SiteKind. `size` is along and across the edge; a larger site has more heaps."""
    if kind not in list(SiteKind):
        raise ParameterError(f"unknown sample site {kind!r}; choose from {', '.join(SiteKind)}")
    if min(size) < _SMALLEST_SIDE:
        raise ParameterError(f"a sample site is at least {_SMALLEST_SIDE:g} m each way, got {tuple(size)}")
    kind, (width, depth), (x, y, z) = SiteKind(kind), size, origin
    rng = np.random.default_rng(seed)
    phase = rng.uniform(0, 2 * math.pi)
    heaps = _heaps(kind, width, depth, rng)
    trucks = []
    if kind is SiteKind.ROUGH:
        trucks = layouts.parked_trucks(width, (4.5, 5.5), 1, heaps, rng)
    elif kind is SiteKind.SCATTERED:
        trucks = layouts.parked_trucks(width, (5, _bench_depth(depth) - 9), int(rng.integers(3)), heaps, rng)
    return Site(kind, heading, (x, y, z), (width, depth), phase, tuple(heaps), tuple(trucks))


def _heaps(kind: SiteKind, width: float, depth: float, rng: np.random.Generator) -> list[Heap]:
    bench_depth = _bench_depth(depth)
    if kind is SiteKind.EMPTY:
        return []
    if kind is SiteKind.SCATTERED:
        count = max(1, round(rng.uniform(4, 8) * width * depth / math.prod(STANDARD_SIZE)))
        return layouts.scattered_heaps(width, bench_depth - 2, count, rng)
    lay_out = layouts.paddock_of_heaps if kind is SiteKind.PADDOCK else layouts.row_of_heaps
    front = bench_depth - min(17.0, 0.42 * bench_depth)
    rows = max(1, round(depth / STANDARD_SIZE[1]))
    return [heap for row in range(rows) for heap in lay_out(width, front - 28 * row, rng)]


def _bench_depth(site_depth: float) -> float:
    return site_depth - min(15.0, 0.27 * site_depth)


def _within(u: Floats, v: Floats, centre: tuple[float, float], half_u: float, half_v: float) -> Mask:
    return (np.abs(u - centre[0]) <= half_u) & (np.abs(v - centre[1]) <= half_v)
