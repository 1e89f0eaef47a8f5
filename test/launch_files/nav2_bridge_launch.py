import unittest

from test.launch_files.launching import description, exits_cleanly, include, params_file
from test.ros import bridge_scenarios
from test.ros.nav2_machine import PATIENT, Machine


def generate_test_description():
    planner = include("distribution", namespace="d6", machine="small")
    bridge = include("nav2_bridge", namespace="d6", params_file=params_file(PATIENT))
    return description(planner, bridge, namespace="/d6")


class Running(unittest.TestCase):
    def test_a_push_is_driven(self, probe):
        with Machine(probe, "/d6") as machine:
            bridge_scenarios.drives_a_push_and_goes_on(probe, machine, blade_offset=2.7, topic="/d6/terrain")


AfterShutdown = exits_cleanly(processes=2)
