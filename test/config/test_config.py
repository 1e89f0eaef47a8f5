import pytest

from dozer_distribution.config import PARAMETERS, Config
from dozer_distribution.errors import ParameterError


def test_every_default_passes_its_own_check():
    assert repr(Config.from_dict(Config().to_dict())) == repr(Config())
    assert all(parameter.description for parameter in PARAMETERS.values())


def test_names_may_be_nested_and_values_text():
    config = Config.from_dict(
        {"machine": {"blade_width": "3.3"}, "distribution.targets": "[2, 0,1]", "terrain.fuse_scans": "True"}
    )
    assert (config.machine.blade_width, config.distribution.targets) == (3.3, (2, 0, 1))
    assert config.terrain.fuse_scans is True


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("machine.blade_widht", 4, "did you mean machine.blade_width"),
        ("setback", 4, "did you mean edge.setback"),
        ("edge.setback", -1, "0.1 to 30 m"),
        ("edge.setback", "nan", "finite"),
        ("edge.setback", "2,5", "decimal point"),
        ("edge.setback", True, "a number"),
        ("edge.setback", None, "a number"),
        ("distribution.mode", "even", "shortest, uniform"),
        ("distribution.targets", [1.5], "whole number"),
        ("distribution.targets", "1,-1", "0 or more"),
        ("site.edge", [1, 2, 3], "multiple of 2"),
        ("site.work_area", [1, 2, 3, 4], "at least 3 points"),
        ("site.keepouts", ["0 0, 1 x, 2 2"], "a number"),
        ("site_frame", 7, "text"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value, words):
    with pytest.raises(ParameterError) as refusal:
        Config.from_dict({name: value})
    assert name in str(refusal.value)
    assert words in str(refusal.value)
