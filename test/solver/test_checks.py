import numpy as np
import pytest

from dozer_distribution.errors import InfeasibleError, InputError, ParameterError, TooLargeError
from dozer_distribution.solver import Stretch, assign

COSTS = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([[1, 2], [3, np.nan]], "load 1 to edge point 1 is nan"),
        ([[1, -np.inf]], "load 0 to edge point 1 is -inf"),
        ([[1, 1e300]], "inf to forbid"),
        ([[1, 10**400]], "real numbers"),
        ([1, 2, 3], r"shape \(3,\)"),
        ([], r"shape \(0,\)"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.ones((2, 0)), "no edge point"),
        ([[1, 2], [3]], "equal length"),
        ([["1", "2"]], "real numbers"),
        ([[1, None]], "real numbers"),
        ([[1j]], "real numbers"),
        (None, "real numbers"),
        (np.ma.masked_equal([[1, 2]], 1), "masked"),
    ],
)
def test_bad_costs_are_refused_by_name(costs, message):
    with pytest.raises(InputError, match=message):
        assign(costs)


@pytest.mark.parametrize(
    ("mode", "arguments", "message"),
    [
        ("targeted", {}, "needs targets"),
        ("targeted", {"targets": [1, 1]}, "each of the 3 edge points, got 2"),
        ("targeted", {"targets": [3, -1, 0]}, "edge point 1 has -1"),
        ("targeted", {"targets": [1, 0.5, 0.5]}, "whole numbers of loads, but edge point 1 has 0.5"),
        ("uniform", {"delivered": [0, np.nan, 0]}, "delivered must be"),
        ("volume", {}, "needs volumes"),
        ("volume", {"volumes": [1, np.inf]}, "load 1 has inf"),
        ("fill", {"volumes": [1, 1]}, "needs targets"),
        ("volume", {"stretches": Stretch((0,))}, "must be a list of Stretch"),
        ("volume", {"stretches": [(0, 1)]}, "stretch 0 must be a Stretch"),
        ("volume", {"stretches": [Stretch((3,))]}, "edge point 3, but the ids are 0 to 2"),
        ("volume", {"stretches": [Stretch((-1,))]}, "edge point -1"),
        ("volume", {"stretches": [Stretch((0,), np.nan)]}, "least of stretch 0"),
        ("volume", {"stretches": [Stretch((0,), 0, None)]}, "most of stretch 0"),
        ("volume", {"stretches": [Stretch((0, 1)), Stretch((1,))]}, "0 and 1 both hold edge point 1"),
    ],
)
def test_bad_requirements_are_refused_by_name(mode, arguments, message):
    with pytest.raises(InputError, match=message):
        assign(COSTS, mode, **arguments)


def test_an_unknown_mode_lists_the_known_ones():
    with pytest.raises(ParameterError, match="shortest, uniform, targeted, volume, fill, got 'even'"):
        assign(COSTS, "even")


def test_too_many_pairs_are_refused():
    with pytest.raises(TooLargeError, match="100,000,000 pairs"):
        assign(np.broadcast_to(1.0, (10_000, 10_000)))


@pytest.mark.parametrize("mode", ["shortest", "uniform", "targeted", "volume", "fill"])
def test_no_loads_give_an_empty_assignment(mode):
    answer = assign(np.zeros((0, 2)), mode, [0, 0], volumes=[])
    assert (answer.edge_points.tolist(), answer.total_cost, answer.gap, answer.warnings) == ([], 0, 0, ())


def test_no_loads_cannot_meet_a_least():
    with pytest.raises(InfeasibleError, match="at least 5 m³"):
        assign(np.zeros((0, 2)), "volume", volumes=[], stretches=[Stretch((0,), 5)])


def test_targets_without_their_mode_are_pointed_out():
    assert assign(COSTS, targets=[2, 0, 0]).warnings == ("mode uniform ignores targets",)


@pytest.mark.parametrize("mode", ["shortest", "uniform", "targeted", "volume", "fill"])
def test_the_callers_arrays_are_only_read(mode):
    costs, targets, volumes = COSTS.copy(), np.array([0.0, 1, 1]), np.ones(2)
    for array in (costs, targets, volumes):
        array.flags.writeable = False
    assert len(assign(costs, mode, targets, volumes=volumes).edge_points) == 2
