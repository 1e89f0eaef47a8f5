from importlib.util import find_spec

import pytest

HAS_ROS = bool(find_spec("rclpy") and find_spec("dozer_distribution.msg"))


class NeedsRos(pytest.Module):
    def collect(self):
        pytest.skip("ROS or the generated messages are absent; ./dev test provides both")


def pytest_pycollect_makemodule(module_path, parent):
    return None if HAS_ROS else NeedsRos.from_parent(parent, path=module_path)


@pytest.fixture
def probe(tmp_path):
    """A client in a domain of its own. `probe.start_planner(...)` gives it a node to talk to."""
    from test.ros.harness import Probe

    with Probe(log_folder=tmp_path) as client:
        yield client
    for log in sorted(tmp_path.glob("*.log")):
        print(log.read_text())  # pytest shows it when the test fails


@pytest.fixture
def planner(probe):
    """A probe whose node has the default parameters and is active."""
    probe.start_planner()
    probe.wait_until_active()
    return probe
