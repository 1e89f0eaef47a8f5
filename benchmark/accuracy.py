"""Compares surveys and plans with the truth of the reference scenes and with published measurements."""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import rasterio
import shapely
from pyproj import Transformer

from benchmark.report import print_table
from dozer_distribution.arrays import Floats
from dozer_distribution.files import read_area, read_cloud, read_edge
from dozer_distribution.planner import Planner
from dozer_distribution.terrain.model import Survey

SCENES = ("row", "paddock", "rough", "shadows", "slump")
_NEAR_THE_CREST = 0.5  # m
_SHAPEFILE_HEADER = 100  # bytes
_SHAPEFILE_POINT = np.dtype([("record", ">i4", 2), ("shape", "<i4"), ("xy", "<f8", 2)])


def total_volume(survey: Survey) -> float:
    return sum(mound.volume for mound in survey.mounds)


def distances(points: Floats, edges: Sequence[Floats]) -> Floats:
    lines = shapely.MultiLineString([edge[:, :2] for edge in edges])
    return np.nan_to_num(shapely.distance(shapely.points(points[:, :2]), lines), nan=np.inf)


def scene_rows(folder: Path) -> Iterator[list[str]]:
    for name in SCENES:
        truth = json.loads((folder / f"{name}.truth.json").read_text())
        points, edge = read_cloud(folder / f"{name}.ply"), read_edge(folder / f"{name}.edge.csv")
        plan, volume = Planner().plan(points, edge), truth["total_volume"]
        if (survey := plan.survey) is None:
            raise SystemExit(f"{name}: {plan.message}")
        hulls = Planner({"mounds.volume_method": "convex_hull"}).survey(points, edge)
        misses = distances(np.array(truth["crest"]), Planner().survey(points).edges)
        yield [
            name,
            f"{volume:.1f}",
            f"{total_volume(survey) / volume - 1:+.2%}",
            f"{total_volume(hulls) / volume - 1:+.2%}",
            f"{sum(mound.hull_volume for mound in survey.mounds) / volume - 1:+.0%}",
            f"{len(survey.mounds)} of {len(truth['mounds'])}",
            f"{len(survey.obstacles)} of {len(truth['obstacles'])}",
            f"{np.mean(misses < _NEAR_THE_CREST):.0%}" if np.isfinite(misses).any() else "no edge",
            f"{plan.planned_volume / total_volume(survey):.0%}",
        ]


def stockpile_rows(folder: Path) -> Iterator[list[str]]:
    points = read_cloud(folder / "dem.tif")
    for pile, level, volume in np.loadtxt(folder / "volumes.csv", delimiter=",", skiprows=1):
        area = read_area(folder / f"pile_{pile:02.0f}.area.csv")
        planners = (
            Planner({"mounds.base": "level", "mounds.base_level": given}) for given in (np.nan, level)
        )
        errors = (total_volume(planner.survey(points, area=area)) / volume - 1 for planner in planners)
        yield [f"{pile:.0f}", f"{volume:.0f}", *(f"{error:+.1%}" for error in errors)]


def print_field(folder: Path) -> None:
    survey = Planner().survey(read_cloud(folder / "bag"), area=read_area(folder / "area.csv"))
    rows = (
        [f"{mound.centroid[0]:.0f}, {mound.centroid[1]:.0f}", f"{mound.volume:.1f} ± {mound.uncertainty:.1f}"]
        for mound in survey.mounds
    )
    print_table(["mound at", "m³"], rows)
    misses = distances(read_edge(folder / "edge.csv")[0], survey.edges)
    print(
        f"\nThe edge found is a median {np.median(misses):.1f} m from edge.csv, {misses.max():.1f} m at most."
    )


def cliff_rows(folder: Path) -> Iterator[list[str]]:
    everywhere = []
    for dem in sorted(folder.glob("*/*/*_dem.tif"), key=lambda path: path.name):
        tops, survey = _cliff_tops(dem), Planner().survey(read_cloud(dem))
        crests = survey.edges, survey.edges + survey.other_edges
        everywhere.append(np.column_stack([distances(tops, lines) for lines in crests]))
        yield _cliff_row(dem.parent.name, everywhere[-1])
    if everywhere:
        yield _cliff_row("all", np.concatenate(everywhere))


def _cliff_tops(dem: Path) -> Floats:
    """In the DEM's coordinates: some of the sites' tops are given in the next UTM zone."""
    tops = dem.with_name(f"{dem.parent.name}_top_true.shp")
    xy = np.fromfile(tops, _SHAPEFILE_POINT, offset=_SHAPEFILE_HEADER)["xy"]
    with rasterio.open(dem) as raster:
        to_dem = Transformer.from_crs(tops.with_suffix(".prj").read_text(), raster.crs, always_xy=True)
    return np.column_stack(to_dem.transform(*xy.T))


def _cliff_row(name: str, misses: Floats) -> list[str]:
    return [name, str(len(misses)), *(f"{median:.1f}" for median in np.median(misses, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds scenes/ and real/")
    parser.add_argument("--cliffs", type=Path, metavar="FOLDER", help="CliffDelineaTool's datasets/")
    arguments = parser.parse_args()
    if not (arguments.data / "scenes").is_dir():
        parser.error(f"{arguments.data} has no scenes/")
    print("## Scenes\n")
    columns = "scene|true m³|delaunay|convex_hull|one hull|mounds|obstacles|crest within 0.5 m|planned"
    print_table(columns.split("|"), scene_rows(arguments.data / "scenes"))
    print("\n## stockpile_yard\n")
    print_table(
        ["pile", "published m³", "error", "with the level given"],
        stockpile_rows(arguments.data / "real/stockpile_yard"),
    )
    print("\n## earthworks_field\n")
    print_field(arguments.data / "real/earthworks_field")
    if arguments.cliffs:
        print("\n## Cliffs\n")
        print_table(["site", "points", "median m", "with other_edges"], cliff_rows(arguments.cliffs))


if __name__ == "__main__":
    main()
