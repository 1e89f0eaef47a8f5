"""Judges a plan's JSON against a site's truth, with geometry of its own."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
import shapely

from dozer_distribution.config import Config


@dataclass
class Truth:
    crest: np.ndarray
    bench: shapely.Polygon
    obstacles: list

    @classmethod
    def of_site(cls, site):
        return cls(site.crest, shapely.Polygon(site.bench_outline), list(site.obstacles))

    @classmethod
    def of_scene(cls, path):
        truth = json.loads(path.read_text())
        crest, outward = np.array(truth["crest"]), np.array(truth["toward_edge"])
        back = crest[[-1, 0]] - np.outer(crest[[-1, 0]] @ outward - (crest @ outward).mean() + 40, outward)
        return cls(crest, shapely.Polygon([*crest, *back]), truth["obstacles"])


def rectangle(pose, behind, ahead, width):
    x, y, _, yaw = pose
    corners = [(ahead, width / 2), (ahead, -width / 2), (-behind, -width / 2), (-behind, width / 2)]
    cos, sin = math.cos(yaw), math.sin(yaw)
    return [(x + cos * along - sin * across, y + sin * along + cos * across) for along, across in corners]


def planned_share(plan):
    return sum(push["volume"] for push in plan["pushes"]) / sum(mound["volume"] for mound in plan["mounds"])


def counts(plan):
    ids = [push["edge_point_id"] for push in plan["pushes"]]
    return np.bincount(ids, minlength=len(plan["edge_points"]))


def volume_near(plan, place, radius):
    return sum(push["volume"] for push in plan["pushes"] if math.dist(push["target"][:2], place) < radius)


def assert_accounted(plan):
    for mound in plan["mounds"]:
        parts = [
            part["volume"] for part in plan["pushes"] + plan["unplanned"] if part["mound_id"] == mound["id"]
        ]
        assert sum(parts) == pytest.approx(mound["volume"], rel=1e-6)
    assert plan["status"] == ("partial" if plan["unplanned"] else "ok")


def assert_sound(plan, truth, config=None, keepouts=()):
    config = config or Config()
    assert_accounted(plan)
    crest = shapely.LineString(truth.crest)
    forbidden = shapely.union_all([shapely.Polygon(ring) for ring in [*truth.obstacles, *keepouts]])
    for push in plan["pushes"]:
        assert push["target"] == plan["edge_points"][push["edge_point_id"]]["position"]
        _assert_fits_blade(push, config.machine)
        _assert_meets_edge(push, crest, config.edge)
        assert push["return_path"] == push["path"][::-1]
        machine = config.machine
        bodies = shapely.polygons(
            [rectangle(pose, machine.length, 0, machine.overall_width) for pose in push["path"]]
        )
        assert shapely.contains(truth.bench, bodies).all()
        assert shapely.distance(crest, bodies).min() >= config.edge.setback - 0.05
        assert forbidden.is_empty or shapely.distance(forbidden, bodies).min() >= machine.clearance


def _assert_fits_blade(push, machine):
    x, y, _, yaw = push["path"][0]
    local = (np.array([*push["outline"], push["centroid"][:2]]) - (x, y)) @ (1, 1j) * np.exp(-1j * yaw)
    assert 0 < push["volume"] <= machine.load_volume
    assert np.abs(local.imag).max() <= machine.blade_width / 2 + 0.01, "the load is wider than the blade"
    assert local.real.min() >= -0.01, "the push does not start behind its load"


def _assert_meets_edge(push, crest, edge):
    path = np.array(push["path"])
    at = crest.project(shapely.Point(path[-1, :2]))
    before, after = (np.array(crest.interpolate(max(at + step, 0)).coords[0]) for step in (-0.5, 0.5))
    tangent = (after - before) / np.linalg.norm(after - before)
    travel = (path[-1, :2] - path[-2, :2]) / np.linalg.norm(path[-1, :2] - path[-2, :2])
    assert abs(travel @ tangent) <= math.sin(edge.max_approach_angle)
    assert travel @ (math.cos(path[-1, 3]), math.sin(path[-1, 3])) > 0.999
    assert crest.distance(shapely.Point(path[-1, :2])) < edge.setback + 2.5


def assert_no_ploughing(plan, points, config=None):
    """Sweeps the blade over the cloud's own points, each standing for its share of a mound's volume."""
    machine = (config or Config()).machine
    xy, volumes = (
        np.concatenate(part) for part in zip(*(_material(m, points) for m in plan["mounds"]), strict=True)
    )
    for push in plan["pushes"]:
        blades = np.array([rectangle(pose, 0, 0, machine.blade_width)[:2] for pose in push["path"]])
        swept = shapely.contains_xy(shapely.Polygon([*blades[:, 0], *blades[::-1, 1]]), xy)
        # Random points sample a load to about a tenth; the worst of many errs by three times that.
        assert volumes[swept].sum() <= push["volume"] + 0.5 * machine.load_volume
        volumes[swept] = 0


def _material(mound, points):
    toe = shapely.Polygon(mound["outline"])
    near = points[shapely.contains_xy(toe.buffer(0.5), points[:, :2])]
    inside = shapely.contains_xy(toe, near[:, :2])
    local = np.column_stack([near[:, :2] - mound["centroid"][:2], np.ones(len(near))])
    heights = np.clip(
        near[:, 2] - local @ np.linalg.lstsq(local[~inside], near[~inside, 2], rcond=None)[0], 0, 4
    )
    return near[inside, :2], heights[inside] * toe.area / inside.sum()
