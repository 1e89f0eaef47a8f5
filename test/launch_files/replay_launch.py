import unittest
from importlib.util import find_spec

import launch_testing
from rcl_interfaces.srv import GetParameters

from test.launch_files.launching import description, exits_cleanly, folder, include
from test.ros import replay_scenarios


@launch_testing.parametrize("kind", ["map", "sensor"] if find_spec("tf2_ros") else ["map"])
def generate_test_description(kind):
    if kind == "sensor":
        replay = include("replay", bag=replay_scenarios.sensor_bag(folder()), loop="true")
        return description(replay, scenario=replay_scenarios.plans_every_lap_of_the_sensor_bag)
    bag = replay_scenarios.map_bag(folder())
    replay = include("replay", bag=bag, topic="/mapper/cloud", terrain="/cloud", namespace="d8", rate=2)
    return description(replay, namespace="/d8", scenario=replay_scenarios.plans_the_map_bag)


class Running(unittest.TestCase):
    def test_the_bag_is_planned_on_simulated_time(self, probe, scenario):
        scenario(probe)
        assert probe.call(GetParameters, "get_parameters", names=["use_sim_time"]).values[0].bool_value


AfterShutdown = exits_cleanly(processes=2)
