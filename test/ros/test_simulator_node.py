import json

import numpy as np
import pytest

from test.simulation.helpers import bench_cloud, cone


def start_simulator(probe, tmp_path, **parameters):
    with (tmp_path / "simulator.log").open("w") as output:
        return probe.start("simulator_node", parameters, output=output)


def test_the_loop_clears_a_site_over_dds(planner, tmp_path):
    cloud, area, result_file = tmp_path / "site.xyz", tmp_path / "area.csv", tmp_path / "result.json"
    np.savetxt(cloud, bench_cloud(cone(18, 17, 35), cone(40, 17, 20)), fmt="%.3f")
    area.write_text("x,y\n6,8\n30,8\n30,30\n6,30\n")
    files = {"input_file": str(cloud), "area_file": str(area), "result_file": str(result_file)}
    simulator = start_simulator(planner, tmp_path, speedup=100, **files)

    planner.wait_for(result_file.exists, 180, "the end of the run")
    result = json.loads(result_file.read_text())
    assert (result["status"], result["safety_violations"]) == ("ok", 0)
    assert result["reachable_volume"] == pytest.approx(35, rel=0.03)
    assert result["cleared_fraction"] >= 0.97
    assert sum(row["requested"] for row in result["delivery"]) == pytest.approx(35, rel=0.05)
    assert sum(row["delivered"] for row in result["delivery"]) == pytest.approx(35, rel=0.05)
    started = {push.id for plan in planner.heard["plan"] for push in plan.pushes if push.under_way}
    assert len(started) == result["pushes"] >= 4
    simulator.terminate()
    assert simulator.wait(10) == 0


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"sample": "rows"}, "sample must be one of"), ({"input_file": "absent.ply"}, "absent.ply")],
)
def test_a_bad_start_is_one_line(probe, tmp_path, parameters, cause):
    assert start_simulator(probe, tmp_path, **parameters).wait(60) == 2
    (line,) = (tmp_path / "simulator.log").read_text().splitlines()
    assert cause in line
