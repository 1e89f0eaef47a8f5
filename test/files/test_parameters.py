import math

import pytest

from dozer_distribution.config import Config
from dozer_distribution.errors import InputError, InputWarning, ParameterError
from dozer_distribution.files import read_parameters

OURS = "{ros__parameters: {use_sim_time: true, edge: {setback: 3.5}}}"
OTHER = "{ros__parameters: {edge: {setback: 9}}}"


@pytest.mark.parametrize(
    "text",
    [
        "edge.setback: 3.5",
        "---\nedge:\n  setback: 3.5\nmachine:\n  # blade_width: 4\n",
        "edge:\n  <<: {setback: 9}\n  setback: 3.5\t\n",
        f"/**: {OURS}",
        f"dozer_distribution: {OURS}",
        f"/pit/d8/dozer_distribution: {OURS}",
        f"pit:\n  dozer_distribution: {OURS}\n  lidar: {OTHER}",
        f"/**/dozer_distribution: {OURS}\ncontroller_server: {OTHER}",
        f"dozer_distribution: {OURS}\n/**: {OTHER}",
        f"/**: {OURS}\ndozer_distribution:\n  ros__parameters:\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_forms_of_one_file(saved, text, encoding):
    assert read_parameters(saved("a.yaml", f"# Süd\n{text}", encoding)) == {"edge.setback": 3.5}


def test_numbers_are_read_as_written(saved):
    text = "edge.setback: 010\nsolver.time_limit: 1e1\nmounds.base_level: .nan\nsite_frame: '7'"
    config = Config.from_dict(read_parameters(saved("a.yaml", text)))
    assert (config.edge.setback, config.solver.time_limit, config.site_frame) == (10, 10, "7")
    assert math.isnan(config.mounds.base_level)
    with pytest.raises(ParameterError, match="1:30"):
        Config.from_dict(read_parameters(saved("b.yaml", "solver.time_limit: 1:30")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("edge:\n  setback: 1\n  setback: 2", "line 3: 'setback' is given twice"),
        ("edge: {setback: 1}\nedge.setback: 2", "'edge.setback' is given twice"),
        ("edge:\n\tsetback: 1", "line 2: it has a tab"),
        ("edge: [1", "not valid YAML"),
        ("edge.setback=2", "name: value"),
        ("edge.setback:", "no value"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: &a [*a]", "refers to itself"),
        ("/**:\n  ros_parameters: {a: 1}", "two underscores"),
        (f"/**: {OURS}\nsite_frame: pit", "outside ros__parameters"),
        (f"a: {OTHER}\nb: {OTHER}", "needs one section"),
        (f"a/dozer_distribution: {OURS}\nb/dozer_distribution: {OTHER}", "needs one section"),
        ("site_frame: Süd".encode("cp1252"), "save the file as UTF-8"),
    ],
)
def test_doubtful_files_are_refused(saved, text, cause):
    with pytest.raises((InputError, ParameterError), match=f"a.yaml: .*{cause}"):
        read_parameters(saved("a.yaml", text))


def test_a_renamed_node_and_an_empty_file_are_pointed_out(saved):
    with pytest.warns(InputWarning, match="using the one for 'planner'"):
        assert read_parameters(saved("a.yaml", f"planner: {OURS}")) == {"edge.setback": 3.5}
    with pytest.warns(InputWarning, match="sets no parameter"):
        assert read_parameters(saved("b.yaml", "# nothing\n")) == {}
