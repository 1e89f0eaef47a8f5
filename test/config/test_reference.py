import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from dozer_distribution.config import PARAMETERS, Config
from dozer_distribution.config.reference import COMMAND, generated_files, parameter_file, reference_page
from dozer_distribution.files import read_parameters

ROOT = Path(__file__).parents[2]
UNSET = {name for name, value in Config().to_dict().items() if value == [] or value != value}


@pytest.fixture
def default_file(tmp_path):
    path = tmp_path / "distribution.yaml"
    path.write_text(parameter_file(), encoding="utf-8")
    return path


@pytest.mark.parametrize("name", generated_files())
def test_the_generated_files_are_current(name):
    assert (ROOT / name).read_text(encoding="utf-8") == generated_files()[name], f"run: {COMMAND}"


def test_both_name_every_parameter():
    for name in PARAMETERS:
        assert f" {name}: " in parameter_file() and f"| `{name}` |" in reference_page()


def test_the_file_read_as_a_config_gives_the_defaults(default_file):
    changed = Config.from_dict({"edge.setback": 9, "distribution.mode": "fill"})
    read = changed.with_values(read_parameters(default_file))
    assert json.dumps(read.to_dict()) == json.dumps(Config().to_dict())


def test_ros_reads_every_value_in_its_declared_type(default_file):
    pytest.importorskip("rclpy")
    script = """
import json, sys, rclpy
rclpy.init(args=["--ros-args", "--params-file", sys.argv[1]])
node = rclpy.create_node("reader", automatically_declare_parameters_from_overrides=True)
print(json.dumps({name: item.value for name, item in node.get_parameters_by_prefix("").items()}))
"""
    environment = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "97"}
    command = [sys.executable, "-c", script, str(default_file)]
    read = json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stdout)
    for name, default in Config().to_dict().items():
        assert repr(read.get(name)) == repr(None if name in UNSET else default), name
