import copy
import math

import pytest

from dozer_distribution.replay.comparison import Tolerances, differences

TOLERANCES = Tolerances(position=0.25, angle=0.05, amount=0.02)
PUSH = {
    "id": 0,
    "target": [0, 20, 0],
    "centroid": [0, 5, 1],
    "volume": 8.0,
    "path": [[0, 0, 0, math.pi], [0, 9, 0, math.pi], [0, 18, 0, math.pi]],
    "crosses_unseen": False,
    "starts_on_material": False,
}
PLAN = {
    "status": "ok",
    "message": "1 push",
    "pushes": [PUSH],
    "unplanned": [],
    "mounds": [{"volume": 8.0, "centroid": [0, 5, 1]}],
    "edges": [[[-9, 20, 0], [9, 20, 0]]],
    "obstacles": [{"outline": [[5, 0], [8, 0], [8, 3]]}],
    "edge_points": [{"position": [0, 20, 0]}],
    "total_cost": 15.0,
    "timings": {"total": 0.1},
}


def differences_with(keys, value):
    saved = item = copy.deepcopy(PLAN)
    for key in keys[:-1]:
        item = item[key]
    item[keys[-1]] = value
    return differences(PLAN, saved, TOLERANCES)


@pytest.mark.parametrize(
    ("keys", "value", "difference"),
    [
        (["status"], "no_edge", "status is 'ok', saved 'no_edge' (1 push)"),
        (["pushes"], [], "number of pushes is 1, saved 0"),
        (["pushes", 0, "id"], 4, "pushes[0].id is 0, saved 4"),
        (["pushes", 0, "target", 0], 0.3, "pushes[0].target is 0.3 m from the saved one"),
        (["pushes", 0, "volume"], 8.2, "pushes[0].volume is 8, saved 8.2"),
        (["pushes", 0, "volume"], math.inf, "pushes[0].volume is 8, saved inf"),
        (["pushes", 0, "path", 1, 0], 2, "pushes[0].path is 2 m from the saved one"),
        (["pushes", 0, "path", 2, 3], math.pi - 0.1, "pushes[0].path is 0.1 rad from the saved one"),
        (["mounds", 0, "volume"], math.nan, "mounds[0].volume is 8, saved nan"),
        (["edges", 0, 1, 0], 10, "edges[0] is 1 m from the saved one"),
        (["obstacles", 0, "outline", 2, 1], 4, "obstacles[0].outline is 1 m from the saved one"),
        (["total_cost"], 16, "total_cost is 15, saved 16"),
        (["total_cost"], None, "total_cost is damaged in the saved plan"),
        (["pushes", 0, "path"], [], "pushes[0].path is damaged in the saved plan"),
        (["mounds"], 3, "mounds is damaged in the saved plan"),
    ],
)
def test_a_difference_is_named(keys, value, difference):
    assert differences_with(keys, value) == [difference]


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (["message"], "other words"),
        (["timings"], {}),
        (["pushes", 0, "target", 0], 0.2),
        (["pushes", 0, "volume"], 8.1),
        (["pushes", 0, "path"], [[0, 0, 0, -math.pi], [0, 18, 0, -math.pi]]),
        (["pushes", 0], {"target": [0, 20, 0]}),
        (["obstacles", 0, "outline"], [[8, 0], [8, 3], [5, 0]]),
    ],
)
def test_what_does_not_matter_passes(keys, value):
    assert differences_with(keys, value) == []
