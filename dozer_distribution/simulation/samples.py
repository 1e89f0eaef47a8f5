"""A sample site as the input of a run."""

from dataclasses import replace

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.config.solver import Mode
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.sites import sample_site


def sample_job(kind: str, config: Config, outlines: Outlines) -> tuple[Floats, Outlines]:
    """Its cloud, and `outlines` with the site's own design edge where mode fill has no other."""
    site = sample_site(kind, seed=config.simulation.seed)
    lacks_design = outlines.design_edge is None and not config.site.design_edge
    if config.distribution.mode is Mode.FILL and lacks_design:
        outlines = replace(outlines, design_edge=site.design_edge)
    return site.scan(), outlines
