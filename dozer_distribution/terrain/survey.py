"""The whole survey, from points to mounds."""

from collections.abc import Sequence

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.config.terrain import Base
from dozer_distribution.terrain.bench import Hints, find_bench
from dozer_distribution.terrain.berm import berm_band, edge_field
from dozer_distribution.terrain.crest import RIM_DEPTH, Rim, find_crests
from dozer_distribution.terrain.gaps import enclosed_gaps, flanked, hidden_flanks, inferable
from dozer_distribution.terrain.given_edge import Edges, reconcile
from dozer_distribution.terrain.height_map import make_height_map
from dozer_distribution.terrain.lines import interpolated
from dozer_distribution.terrain.model import Cover, Survey
from dozer_distribution.terrain.mounds import (
    Material,
    base_under,
    find_raised,
    least_thickness,
    measure_mounds,
)
from dozer_distribution.terrain.obstacles import (
    describe_obstacles,
    find_landscape,
    find_objects,
    piles_against,
)
from dozer_distribution.terrain.outlines import area_share, edge_lines, line_cells, machine_cells
from dozer_distribution.terrain.raster import grown, joined_to


def survey_terrain(
    points: Floats,
    config: Config,
    *,
    edge: Sequence[Floats] | None = None,
    area: Floats | None = None,
    machine_pose: Sequence[float] | None = None,
) -> Survey:
    """Read the ground in an (N, 3) cloud. Finding no edge is not an error: `edges` is then empty."""
    terrain = config.terrain
    scan = make_height_map(points, terrain)
    grid, cell = scan.grid, scan.grid.cell_size
    share = None if area is None else area_share(area, grid, scan.seen)
    in_area = None if share is None else share > 0
    given = edge_lines(edge, grid) if edge is not None and len(edge) else []
    machine = (
        None
        if machine_pose is None
        else machine_cells(machine_pose, config.machine, terrain.machine_margin, grid)
    )
    bench = find_bench(
        scan.heights, grid, Hints(in_area, line_cells(given, grid) if given else None, machine), terrain
    )
    rise, tops = scan.heights - bench.level, scan.tops - bench.level
    sunken = joined_to(rise < -RIM_DEPTH, rise < -terrain.max_step)
    under = np.zeros(grid.shape, bool) if machine is None else machine & ~sunken
    rise[under] = tops[under] = np.nan
    seen = ~np.isnan(rise)
    gaps = enclosed_gaps(~seen, sunken)
    top = joined_to(seen & ~sunken | gaps | under, bench.floor, diagonal=False)
    least = least_thickness(bench, config.mounds)
    raised = find_raised(rise, least) & top
    rim = Rim(grid, rise, top, terrain)
    crests = find_crests(rim)
    work = in_area if in_area is not None else raised if raised.any() else bench.floor
    edges = reconcile(given, crests, rim, work) if given else Edges(crests, [])
    beyond = band = verge = np.zeros(grid.shape, bool)
    if lines := edges.targets + edges.others:
        field = edge_field(lines, grid)
        beyond = (field.beyond > 0) & (field.past_end < cell)
        band = berm_band(lines, field, rise, grid, terrain)
        verge = (field.beyond > -1.5 * cell) & (field.past_end < cell) & ~beyond & ~seen & grown(top, 2)
    objects = find_objects(rise, tops, bench.floor, raised & ~band, grid, config) & top & ~beyond
    bodies = raised & ~objects & ~band & ~beyond
    landscape = find_landscape(bodies, rise, top & ~raised | gaps, grid, config)
    if in_area is not None:
        landscape &= ~(
            in_area if config.mounds.base is Base.LEVEL else piles_against(landscape, in_area, rise)
        )
    blocked = objects | landscape
    bodies &= ~blocked
    known = np.where(bodies, rise, 0)
    inferred = (inferable(gaps, known, cell, terrain.max_gap) | under | verge) & (top | verge) & ~beyond
    flanks = hidden_flanks(known, bodies, seen & ~raised, ~seen & ~beyond & ~band, cell)
    hidden = joined_to(bodies | (flanks > least / 2), bodies) & ~seen
    inferred |= flanked(hidden & ~inferred, bench.floor, cell)
    heights = np.where(seen, scan.heights, np.where(inferred | hidden, bench.level + flanks, np.nan))
    base = base_under(bench, scan.heights, in_area, config.mounds)
    free = (top & seen | inferred | hidden) & ~blocked & ~beyond & ~(band & raised)
    cores = bodies | hidden
    if config.mounds.base is not Base.AUTO:
        over = heights - base
        cores = joined_to(free & (over > 0), cores) if config.mounds.base is Base.LEVEL else cores
    thickness = np.where(grown(cores) & free, np.fmax(heights - base, 0), 0)
    mounds = measure_mounds(
        Material(grid, thickness, cores, base, seen, bench.roughness), share, config.mounds
    )
    cover = np.full(grid.shape, Cover.UNSEEN, np.uint8)
    ground = top & seen | inferred
    cover[seen] = Cover.OFF_BENCH
    cover[ground] = Cover.BENCH
    cover[ground & cores] = Cover.MATERIAL
    for mound in mounds:
        own = ground[mound.rows, mound.columns]
        cover[mound.rows[own], mound.columns[own]] = Cover.MATERIAL
    cover[raised & band] = Cover.BERM
    cover[blocked] = Cover.OBSTACLE
    cover[beyond] = Cover.OFF_BENCH

    def lifted(lines: list[Floats]) -> tuple[Floats, ...]:
        return tuple(np.column_stack([line, interpolated(bench.level, grid, line)]) for line in lines)

    return Survey(
        grid=grid,
        heights=heights.astype(np.float64),
        bench=bench.level.astype(np.float64),
        cover=cover,
        seen=seen,
        mounds=mounds,
        edges=lifted(edges.targets),
        obstacles=describe_obstacles(blocked, tops, grid),
        warnings=scan.warnings + edges.warnings,
        other_edges=lifted(edges.others),
    )
