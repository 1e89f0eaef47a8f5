"""The modes that measure cubic metres: volume and fill."""

import numpy as np

from dozer_distribution.errors import InfeasibleError
from dozer_distribution.solver.engine import Engine
from dozer_distribution.solver.formulation import Formulation
from dozer_distribution.solver.model import Answer
from dozer_distribution.solver.quotas import Quotas
from dozer_distribution.solver.wording import cubic_metres, listed


def solve_quotas(quotas: Quotas, relax: bool, engine: Engine) -> Answer:
    model = Formulation(quotas)
    outcome = engine.solve(model.least_miss, model.encode(quotas.costs.argmin(axis=1)), gap=0.01, nodes=200)
    assert outcome.x is not None
    bins = model.decode(outcome.x)
    miss = quotas.miss(bins)
    misses = quotas.misses(quotas.received(bins))
    missed = listed(
        [f"{quotas.names[k]} by {cubic_metres(misses[k] * quotas.unit)}" for k in np.flatnonzero(misses)]
    )
    if miss and not relax:
        raise InfeasibleError(f"the nearest assignment misses {missed}")
    outcome = engine.solve(model.cheapest(miss), model.encode(bins), gap=engine.config.gap)
    assert outcome.x is not None
    points = quotas.edge_points[np.arange(len(bins)), model.decode(outcome.x)]
    return Answer(points, outcome.bound * model.cost_unit, (f"missed {missed}",) if miss else ())
