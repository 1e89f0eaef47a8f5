"""Edges, obstacles, keep-outs, the work area, unplanned material and the mounds' names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from dozer_distribution.arrays import Floats
from dozer_distribution.cli.plot import palette
from dozer_distribution.cli.plot.labels import Labels
from dozer_distribution.terrain.model import Survey

MOUND_LABEL_SIZE = 8.0


def draw_outlines(axes: Axes, plan: Mapping[str, Any], survey: Survey, area: Floats) -> list[Artist]:
    """Returns the legend's keys for what is in view."""
    closed_area = [np.vstack([area, area[:1]])] if len(area) else []
    unplanned = [part["outline"] for part in plan.get("unplanned", ()) if "outline" in part]
    obstacles = [obstacle.outline for obstacle in survey.obstacles]
    _polygons(axes, [mound.outline for mound in survey.mounds], "mound", "#7a5a2b", 0, linewidth=0.6)
    return [
        *_lines(axes, survey.edges, "edge", color=palette.INK, linewidth=1.6),
        *_lines(axes, survey.other_edges, "edge, not used", color=palette.INK, linewidth=0.9, linestyle=":"),
        *_lines(axes, closed_area, "work area", color=palette.WORK_AREA, linewidth=1.1, linestyle="--"),
        *_polygons(axes, unplanned, "unplanned", palette.UNPLANNED, 0.45, linewidth=0.7, hatch="xxxx"),
        *_polygons(axes, obstacles, "obstacle", palette.OBSTACLE, 0.25, linewidth=1.2),
        *_polygons(
            axes, plan.get("keepouts", ()), "keep-out", palette.KEEPOUT, 0.1, linewidth=1.2, hatch=r"\\"
        ),
    ]


def label_mounds(plan: Mapping[str, Any], labels: Labels) -> None:
    """Largest first. With pushes, a name goes behind its mound, where no path runs."""
    headings = {push["mound_id"]: push["path"][0][3] for push in plan.get("pushes", ())}
    halo = [withStroke(linewidth=2.5, foreground="white", alpha=0.85)]
    for mound in sorted(plan.get("mounds", ()), key=lambda mound: -mound["volume"]):
        text = f"mound {mound['id']}\n{mound['volume']:,.{0 if mound['volume'] >= 10 else 1}f} m³"
        centre = np.array(mound["centroid"][:2])
        heading = headings.get(mound["id"], np.pi / 2)
        back = -np.array([np.cos(heading), np.sin(heading)])
        toe = ((np.array(mound.get("outline", [centre])) - centre) @ back).max()
        half = np.abs(back) @ labels.extent(text, MOUND_LABEL_SIZE) / 2
        behind = [centre + back * (toe + (half + gap) * labels.metres_per_point) for gap in (2, 12, 24, 36)]
        is_roomy = mound["id"] not in headings and toe > 22 * labels.metres_per_point
        candidates = [centre, *behind[:1]] if is_roomy else behind if headings else behind[:1]
        labels.place(text, candidates, MOUND_LABEL_SIZE, color="#4d3714", path_effects=halo)


def _lines(axes: Axes, lines: Sequence[Any], name: str, **style: Any) -> list[Artist]:
    visible = _in_view(axes, lines, filled=False)
    axes.add_collection(LineCollection(visible, zorder=4, **style))
    return [Line2D([], [], label=name, **style)] if visible else []


def _polygons(
    axes: Axes, polygons: Sequence[Any], name: str, colour: str, opacity: float, **style: Any
) -> list[Artist]:
    visible = _in_view(axes, polygons, filled=True)
    style = {"facecolor": to_rgba(colour, opacity), "edgecolor": colour, **style}
    axes.add_collection(PolyCollection(visible, zorder=2, **style))
    return [Patch(label=name, **style)] if visible else []


def _in_view(axes: Axes, shapes: Sequence[Any], filled: bool) -> list[Floats]:
    view = Bbox(np.array([axes.get_xlim(), axes.get_ylim()]).T)
    flat = [np.asarray(shape, dtype=float)[:, :2] for shape in shapes if len(shape) > 1]
    return [shape for shape in flat if Path(shape).intersects_bbox(view, filled=filled)]
