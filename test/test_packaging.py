import os
import re
import subprocess
from configparser import ConfigParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]


def dev(*arguments, cwd=ROOT):
    return subprocess.run([ROOT / "dev", *arguments], cwd=cwd, capture_output=True, text=True, timeout=900)


def setup_cfg():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    return setup


def names(requirements):
    return {name.lower() for name in re.findall(r"^[\w.-]+", requirements, re.MULTILINE)}


def test_ros_and_pip_give_the_same_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == setup_cfg()["metadata"]["version"]


@pytest.mark.parametrize("pins", ["ros-wheels.txt", "oldest.txt"])
def test_every_dependency_is_pinned(pins):
    setup = setup_cfg()
    wanted = names(
        "\n".join([setup["options"]["install_requires"], *setup["options.extras_require"].values()])
    )
    assert wanted <= names((ROOT / "requirements" / pins).read_text()), "run ./dev run scripts/pin"
    assert not any(name.startswith("ros-") for name in wanted)


@pytest.mark.parametrize("arguments", [(), ("run",), ("deploy",)])
def test_dev_explains_itself_when_misused(arguments):
    done = dev(*arguments)
    assert done.returncode == 2 and "./dev run COMMAND" in done.stderr


@pytest.mark.skipif("DOZER_DEV_ROS_PYTHON" not in os.environ, reason="not under ./dev, which would install")
def test_dev_run_is_transparent_and_finds_the_messages_from_any_folder(tmp_path):
    code = "import os, sys, dozer_distribution.msg; print(os.getcwd(), sys.argv[1]); sys.exit(5)"
    for folder in (ROOT, tmp_path):
        done = dev("run", "python", "-c", code, "two $words", cwd=folder)
        assert (done.returncode, done.stdout) == (5, f"{folder} two $words\n"), done.stderr
