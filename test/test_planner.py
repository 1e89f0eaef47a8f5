import json

import numpy as np
import pytest

from dozer_distribution.errors import EmptyCloudError
from dozer_distribution.planner import Planner
from dozer_distribution.planning.model import Stage
from dozer_distribution.simulation.sites import sample_site
from test.planning.sites import TRUTH, box, cloud


def test_a_plan_is_strict_json_with_ids_from_zero():
    stages = []
    plan = json.loads(json.dumps(Planner().plan(cloud(), on_stage=stages.append).to_dict(), allow_nan=False))
    assert (plan["format"], plan["status"], plan["solver"], stages) == (1, "ok", "cbc", list(Stage))
    for key in ("mounds", "edge_points", "pushes"):
        assert [item["id"] for item in plan[key]] == list(range(len(plan[key])))


@pytest.mark.parametrize("values", [{}, {"mode": "uniform"}, {"mode": "volume", "max_volumes": 10}])
def test_the_same_input_gives_the_same_plan(values):
    first, second = (
        Planner({"distribution": values}).plan(cloud()).to_dict() | {"timings": 0} for _ in range(2)
    )
    assert first["pushes"]
    assert first == second


def test_outlines_may_come_from_parameters():
    area = box(20, 10, 40, 26)
    points = cloud([(30, 18, 2.4), (48, 18, 2.4)])
    by_argument = Planner().plan(points, TRUTH.crest.tolist(), area)
    by_parameter = Planner({"site.edge": TRUTH.crest, "site.work_area": area}).plan(points)
    assert len(by_parameter.survey.mounds) == 1
    assert by_parameter.total_cost == by_argument.total_cost


@pytest.mark.parametrize(("kind", "status"), [("empty", "clear"), ("no_edge", "no_edge")])
def test_sites_with_nothing_to_plan(kind, status):
    plan = Planner().plan(sample_site(kind).scan())
    assert (plan.status, plan.pushes) == (status, ())


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ({"points": np.empty((0, 3))}, "empty_cloud", "empty"),
        ({"points": np.zeros((5, 2))}, "bad_input", "shape (5, 2)"),
        ({"points": "site.ply"}, "bad_input", "x, y, z"),
        ({"edge": [[1, 1], [1, 1]]}, "bad_input", "2 different points"),
        ({"edge": [[1, 1], [np.nan, 2]]}, "bad_input", "finite"),
        ({"edge": [1, 2, 3, 4]}, "bad_input", "rows of x, y"),
        ({"area": [[0, 0], [9, 9], [9, 0], [0, 9]]}, "bad_input", "crosses itself"),
        ({"keepouts": [[[0, 0], [1, 1]]]}, "bad_input", "keep-out"),
        ({"machine_pose": (1, 2)}, "bad_input", "x, y, yaw"),
    ],
)
def test_bad_input_is_a_refusal(arguments, status, words):
    plan = Planner().plan(**({"points": cloud()} | arguments))
    assert plan.status == status
    assert words in plan.message


def test_survey_raises_where_plan_refuses():
    with pytest.raises(EmptyCloudError):
        Planner().survey([])


def test_a_cloud_too_sparse_to_show_its_mounds_is_not_called_clear():
    plan = Planner().plan(sample_site().scan(100))
    assert plan.status == "bad_input" and "too sparse" in plan.message


@pytest.mark.parametrize(("name", "value"), [("distribution.targets", [1, 2]), ("mounds.base_level", 3)])
def test_a_setting_that_has_no_effect_gives_a_warning(name, value):
    plan = Planner({name: value}).plan(sample_site().scan())
    assert plan.status == "ok"
    assert [warning.split()[0] for warning in plan.warnings] == [name]
