import unittest

from rcl_interfaces.srv import GetParameters

from test.launch_files.launching import description, exits_cleanly, include, params_file
from test.ros import scenarios

TERRAIN = "/mapper/cloud"


def generate_test_description():
    file = params_file({"machine.blade_capacity": 5.0, "machine.fill_factor": 0.8})
    planner = include("distribution", namespace="d8", terrain=TERRAIN, params_file=file, machine="medium")
    return description(planner, namespace="/d8")


class Running(unittest.TestCase):
    def test_the_machine_is_laid_over_the_parameter_file(self, probe):
        names = ["machine.blade_capacity", "machine.fill_factor"]
        values = probe.call(GetParameters, "get_parameters", names=names).values
        assert [value.double_value for value in values] == [9.4, 0.8]

    def test_an_empty_cloud(self, probe):
        scenarios.survives_an_empty_cloud(probe, TERRAIN)

    def test_the_action(self, probe):
        scenarios.answers_the_action(probe, TERRAIN)

    def test_the_report_of_a_push(self, probe):
        scenarios.takes_a_finished_push_off_the_plan(probe, TERRAIN)


AfterShutdown = exits_cleanly(processes=1)
