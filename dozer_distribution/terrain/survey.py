"""The whole survey, from points to mounds."""

from collections.abc import Sequence

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.terrain.bench import Bench, find_benches, too_steep
from dozer_distribution.terrain.crest import find_crests
from dozer_distribution.terrain.gaps import Filled, fill_gaps
from dozer_distribution.terrain.given_edge import reconcile
from dozer_distribution.terrain.ground import Ground, read_ground
from dozer_distribution.terrain.height_map import HeightMap, make_height_map
from dozer_distribution.terrain.lines import interpolated, runs
from dozer_distribution.terrain.model import Cover, Survey
from dozer_distribution.terrain.mounds import Material, find_material, measure_mounds
from dozer_distribution.terrain.obstacles import describe_obstacles, find_blocked
from dozer_distribution.terrain.outlines import area_share, edge_lines, line_cells, machine_cells
from dozer_distribution.terrain.raster import grown
from dozer_distribution.terrain.stretches import Hints
from dozer_distribution.terrain.zones import Zones, find_zones


def survey_terrain(
    points: Floats,
    config: Config,
    *,
    edge: Sequence[Floats] | None = None,
    area: Floats | None = None,
    machine_pose: Sequence[float] | None = None,
) -> Survey:
    """Read the ground in an (N, 3) cloud. Finding no edge is not an error: `edges` is then empty."""
    scan = make_height_map(points, config.terrain)
    grid = scan.grid
    share = None if area is None else area_share(area, grid, scan.seen)
    given = [] if edge is None or not len(edge) else edge_lines(edge, grid)
    hints = Hints(
        area=None if share is None else share > 0,
        edge=line_cells(given, grid) if given else None,
        machine=None if machine_pose is None else machine_cells(machine_pose, config, grid),
    )
    bench, *other_benches = find_benches(scan.heights, grid, hints, config.terrain)
    ground = read_ground(scan, bench, hints.machine, config)
    edges = reconcile(given, find_crests(ground, config.terrain), ground, config.terrain, hints.area)
    zones = find_zones(edges, ground, config.terrain)
    blocked = find_blocked(ground, zones, hints.area, config)
    taken = blocked | zones.beyond | zones.band & ground.raised
    bodies = ground.raised & ~taken
    filled = fill_gaps(ground, bodies, zones, config.terrain.max_gap)
    material = find_material(ground, filled, bodies, taken, hints.area, area, config.mounds)
    cover = _cover(ground, zones, blocked, filled, material, config)
    return Survey(
        grid=grid,
        heights=filled.heights.astype(np.float64),
        bench=np.where(material.thickness > 0, material.base, bench.level).astype(np.float64),
        cover=cover,
        seen=ground.seen,
        mounds=measure_mounds(material, share, config.mounds),
        edges=_on_bench(edges.targets, ground),
        obstacles=describe_obstacles(blocked, ground),
        warnings=(
            *config.mounds.unused(),
            *scan.warnings,
            *edges.warnings,
            *_area_warnings(cover, hints.area, zones),
        ),
        other_edges=_on_bench(edges.others, ground)
        + _crests_of(other_benches, scan, ground, edges.targets, config),
        given_edges=tuple(given),
    )


def _cover(
    ground: Ground, zones: Zones, blocked: Mask, filled: Filled, material: Material, config: Config
) -> Ints:
    cover = np.full(ground.grid.shape, Cover.UNSEEN, np.uint8)
    drivable = ground.top & ground.seen | filled.inferred
    cover[ground.seen] = Cover.OFF_BENCH
    cover[drivable] = Cover.BENCH
    cover[drivable & (material.thickness > 0)] = Cover.MATERIAL
    cover[ground.raised & zones.band] = Cover.BERM
    cover[(drivable | ground.seen) & too_steep(ground.bench, ground.grid, config.terrain)] = Cover.OFF_BENCH
    cover[blocked] = Cover.OBSTACLE
    cover[zones.beyond] = Cover.OFF_BENCH
    return cover


def _area_warnings(cover: Ints, area: Mask | None, zones: Zones) -> tuple[str, ...]:
    """An area with no mounds in it is not clear if much of it could not be judged."""
    if area is None:
        return ()
    shares = np.bincount(cover[area & ~zones.beyond], minlength=len(Cover)) / np.count_nonzero(area)
    doubts = {
        Cover.UNSEEN: "was not seen",
        Cover.OBSTACLE: "holds obstacles",
        Cover.OFF_BENCH: "is off the bench",
    }
    return tuple(
        f"{shares[kind]:.0%} of the work area {words}"
        for kind, words in doubts.items()
        if shares[kind] > 0.25
    )


def _crests_of(
    benches: list[Bench], scan: HeightMap, own: Ground, known: list[Floats], config: Config
) -> tuple[Floats, ...]:
    """The crests of other benches, along their own floors and where they repeat no `known` one."""
    crests: list[Floats] = []
    for bench in benches:
        ground = read_ground(scan, bench, None, config)
        fresh = grown(bench.floor, round(2 * config.terrain.berm_width / scan.grid.cell_size) + 1)
        fresh &= ~grown(own.bench.floor, 4)
        if known or crests:
            fresh &= ~grown(line_cells([line[:, :2] for line in known + crests], scan.grid), 2)
        for crest in _on_bench(find_crests(ground, config.terrain), ground):
            crests += [crest[run] for run in runs(fresh[scan.grid.cells(crest)]) if run.stop - run.start > 8]
    return tuple(crests)


def _on_bench(lines: list[Floats], ground: Ground) -> tuple[Floats, ...]:
    return tuple(
        np.column_stack([line, interpolated(ground.bench.level, ground.grid, line)]) for line in lines
    )
