"""The `plan` command."""

from dozer_distribution.cli import options
from dozer_distribution.cli.options import Job, load_config, read_outlines


def plan(
    terrain: options.InputArgument,
    edge: options.EdgeOption = None,
    area: options.AreaOption = None,
    design_edge: options.DesignEdgeOption = None,
    keepouts: options.KeepoutOption = None,
    plot: options.PlotOption = None,
    config_file: options.ConfigOption = None,
    settings: options.SetOption = None,
    json_file: options.JsonOption = None,
) -> None:
    """Plan the pushes that clear a site."""
    inputs = [terrain, edge, area, design_edge, *(keepouts or ()), config_file]
    with Job(json_file, inputs, [plot]) as job:
        from dozer_distribution.cli.plot import check_plot_path, save_plot
        from dozer_distribution.cli.tables import print_plan
        from dozer_distribution.files import read_cloud
        from dozer_distribution.planner import Planner

        config = load_config(config_file, settings)
        if plot:
            check_plot_path(plot)
        outlines = read_outlines(edge, area, design_edge, keepouts, config, terrain)
        points = read_cloud(terrain, config.input, frame=config.site_frame)
        answer = Planner(config).plan(points, **outlines)
        result = answer.to_dict()
        if plot and answer.survey:
            save_plot(plot, result, answer.survey, options.work_area(outlines, config))
        job.finish(result, print_plan)
