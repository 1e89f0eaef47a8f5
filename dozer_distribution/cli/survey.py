"""The `survey` command."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from dozer_distribution.cli import options
from dozer_distribution.cli.options import Job, load_config, read_outlines
from dozer_distribution.errors import Status

if TYPE_CHECKING:
    from dozer_distribution.terrain.model import Survey

MeshOption = Annotated[Path | None, options.file_option("--mesh", "Write the mounds and loads as a mesh.")]

NO_EDGE = "no edge was found, so plan refuses any material with no_edge; scan the drop or give --edge"


def survey(
    terrain: options.InputArgument,
    edge: options.EdgeOption = None,
    area: options.AreaOption = None,
    plot: options.PlotOption = None,
    mesh: MeshOption = None,
    config_file: options.ConfigOption = None,
    settings: options.SetOption = None,
    json_file: options.JsonOption = None,
) -> None:
    """Find and measure the mounds, the edge and the obstacles."""
    with Job(json_file, [terrain, edge, area, config_file], [plot, mesh]) as job:
        from dozer_distribution.cli.plot import check_plot_path, save_plot
        from dozer_distribution.cli.tables import print_plan
        from dozer_distribution.files import read_cloud
        from dozer_distribution.files.mesh import check_mesh_suffix, write_mesh
        from dozer_distribution.planner import Planner

        config = load_config(config_file, settings)
        if plot:
            check_plot_path(plot)
        if mesh:
            check_mesh_suffix(mesh)
        outlines = read_outlines(edge, area, config=config, terrain=terrain)
        points = read_cloud(terrain, config.input, frame=config.site_frame)
        planner = Planner(config)
        start = time.perf_counter()
        found = planner.survey(points, **outlines)
        result = _result(found, time.perf_counter() - start)
        if mesh:
            # Loads are cut toward the edge, so only a plan has them.
            plan = planner.plan(points, **outlines)
            write_mesh(mesh, found, plan.pushes)
            if plan.status.is_error:
                result["warnings"].append(f"the mesh has no loads: {plan.message}")
        if plot:
            save_plot(plot, result, found, options.work_area(outlines, config))
        job.finish(result, print_plan)


def _result(found: "Survey", seconds: float) -> dict[str, Any]:
    from dozer_distribution.cli.words import counted
    from dozer_distribution.planning.model import PLAN_FORMAT

    volume = sum(mound.volume for mound in found.mounds)
    parts = [
        f"{volume:,.1f} m³ in {counted(len(found.mounds), 'mound')}" if found.mounds else "no material",
        counted(len(found.edges), "edge") if found.edges else "no edge",
        counted(len(found.obstacles), "obstacle"),
    ]
    return {
        "format": PLAN_FORMAT,
        "status": (Status.OK if found.mounds else Status.CLEAR).value,
        "message": ", ".join(parts),
        "warnings": [*found.warnings, *([] if found.edges else [NO_EDGE])],
        **found.to_dict(),
        "timings": {"survey": seconds, "total": seconds},
    }
