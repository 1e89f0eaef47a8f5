"""A simulated run from above: a GIF of all of it, or one picture of how it ended."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.cli.plot import palette
from dozer_distribution.cli.words import duration
from dozer_distribution.errors import InputError
from dozer_distribution.files.atomic import replacing
from dozer_distribution.simulation.track import body_points
from dozer_distribution.simulation.world import World
from dozer_distribution.terrain.model import Cover

_MOST_FRAMES = 120
_FRAME_MILLISECONDS = 140
_LAST_FRAME_MILLISECONDS = 2500
_MARGIN = 13.0  # m round the work
_LIGHT = np.array([-0.5, 0.5, 0.707])
_MACHINE = "#f5b400"
_KEYS = {Cover.MATERIAL: "waiting", Cover.BERM: "in the berm", Cover.OFF_BENCH: "over the edge"}


@dataclass(frozen=True, eq=False)
class Frame:
    pixels: np.ndarray  # (rows, columns, 3) bytes
    pushes: int
    cleared_fraction: float
    machine_time: float


def check_gif_path(path: Path) -> None:
    if path.suffix.lower() != ".gif":
        raise InputError(f"cannot write {path}: an animation's name must end in .gif")


class Film:
    """Give `record` to `simulate` as its watcher. A long run keeps every second, fourth, ... frame."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self._seen = 0
        self._stride = 1

    def record(self, world: World) -> None:
        if self._seen % self._stride == 0:
            self._frames.append(_frame(world))
        self._seen += 1
        if len(self._frames) > _MOST_FRAMES:
            self._frames, self._stride = self._frames[::2], 2 * self._stride

    def save(self, path: Path, world: World) -> None:
        page = _Page(world, dots_per_inch=80)
        pictures = [page.picture(frame) for frame in (*self._frames, _frame(world))]
        # One palette without dithering keeps unchanged pixels equal, and so out of the file.
        swatch = Image.fromarray(np.vstack([np.asarray(pictures[i]) for i in (0, len(pictures) // 2, -1)]))
        colours = swatch.quantize(128, Image.Quantize.FASTOCTREE)
        first, *rest = (picture.quantize(palette=colours, dither=Image.Dither.NONE) for picture in pictures)
        times = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_FRAME_MILLISECONDS]
        with replacing(path) as temporary:
            first.save(
                temporary, "GIF", save_all=True, append_images=rest, duration=times, loop=0, optimize=True
            )


def save_end_state(path: Path, world: World) -> None:
    """The ground as the run left it, with the line of every push."""
    page = _Page(world, dots_per_inch=150)
    for cycle in world.cycles:
        colour, opacity = (palette.REFUSAL, 0.9) if cycle.hazards else (palette.WORK_AREA, 0.35)
        page.axes.plot(*cycle.track.xy.T, color=colour, alpha=opacity, linewidth=0.6)
    page.show(_frame(world))
    with replacing(path) as temporary:
        page.figure.savefig(temporary)


class _Page:
    def __init__(self, world: World, dots_per_inch: int) -> None:
        self._world = world
        ground = world.ground
        low = ground.corner - ground.cell_size / 2
        high = low + np.array(ground.height.shape[::-1]) * ground.cell_size
        (west, south), (east, north) = _view(world, low, high)
        height = float(np.clip(8 * (north - south) / (east - west), 3, 7))
        self.figure = Figure(figsize=(8, height + 0.8), dpi=dots_per_inch)
        self._canvas = FigureCanvasAgg(self.figure)
        self.axes = axes = self.figure.add_axes((0.01, 0.4 / (height + 0.8), 0.98, height / (height + 0.8)))
        self._image = axes.imshow(
            np.zeros((1, 1, 3)),
            origin="lower",
            extent=(low[0], high[0], low[1], high[1]),
            interpolation="bilinear",
        )
        axes.set(xlim=(west, east), ylim=(south, north))
        axes.set_axis_off()
        (self._track,) = axes.plot([], [], color=palette.INK, linewidth=1, linestyle="--")
        (self._body,) = axes.fill([west], [south], facecolor=_MACHINE, edgecolor=palette.INK, zorder=3)
        (self._blade,) = axes.plot([], [], color=palette.INK, linewidth=3, zorder=4)
        self._title = self.figure.text(0.5, 1 - 0.2 / (height + 0.8), "", ha="center", va="center", size=12)
        names = _KEYS | ({Cover.OBSTACLE: "obstacle"} if ground.obstacle.any() else {})
        keys = [Patch(facecolor=palette.GROUND[cover], label=name) for cover, name in names.items()]
        self.figure.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False, borderpad=0.1)
        _draw_scale(axes, west + 2, south + 2)

    def show(self, frame: Frame) -> None:
        self._image.set_data(frame.pixels)
        self._title.set_text(
            f"push {frame.pushes}     {frame.cleared_fraction:.1%} cleared     "
            f"{duration(frame.machine_time)} of machine time"
        )
        self._body.set_visible(frame.pushes > 0)
        if frame.pushes:
            track = self._world.cycles[frame.pushes - 1].track
            corners = body_points(np.array([track.pose(-1)]), self._world.config.machine, spacing=np.inf)[0]
            self._track.set_data(*track.xy.T)
            self._body.set_xy(corners[[0, 1, 3, 2]])
            self._blade.set_data(*corners[[0, 2]].T)

    def picture(self, frame: Frame) -> Image.Image:
        self.show(frame)
        self._canvas.draw()
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


def _view(world: World, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    if not world.cycles:
        return low, high
    waiting = world.ledger.waiting(world.crest_distance) > 0.1
    work = np.vstack(
        [world.ground.centres(*np.nonzero(waiting)), *(cycle.track.xy for cycle in world.cycles)]
    )
    return np.maximum(work.min(axis=0) - _MARGIN, low), np.minimum(work.max(axis=0) + _MARGIN, high)


def _draw_scale(axes: Axes, x: float, y: float) -> None:
    axes.plot([x, x + 10], [y, y], color=palette.INK, linewidth=2, solid_capstyle="butt")
    axes.annotate("10 m", (x + 5, y), xytext=(0, 4), textcoords="offset points", ha="center")


def _frame(world: World) -> Frame:
    ground = world.ground
    colours = np.tile(to_rgb(palette.GROUND[Cover.BENCH]), (*ground.height.shape, 1))

    def paint(colour: str, opacity: Floats | Mask) -> None:
        colours[:] += np.clip(opacity, 0, 1.0)[..., None] * (to_rgb(colour) - colours)

    paint(palette.GROUND[Cover.BERM], world.ledger.done_zone(world.crest_distance) * ground.material / 0.15)
    paint(palette.GROUND[Cover.MATERIAL], world.ledger.waiting(world.crest_distance) / 0.15)
    paint(palette.GROUND[Cover.OFF_BENCH], ground.drop)
    paint(palette.GROUND[Cover.OBSTACLE], ground.obstacle)
    paint(palette.KEEPOUT, 0.25 * world.keepout)
    north, east = np.nan_to_num(np.gradient(ground.height, ground.cell_size))
    lit = (_LIGHT[2] - _LIGHT[0] * east - _LIGHT[1] * north) / np.sqrt(1 + east**2 + north**2) - _LIGHT[2]
    # Slopes as slight as the scan's noise stay flat, or the bench would be speckled.
    colours *= np.clip(1 + 0.55 * np.sign(lit) * np.maximum(np.abs(lit) - 0.04, 0), 0.55, 1.15)[..., None]
    paint(palette.GROUND[Cover.UNSEEN], ~ground.mapped)
    pixels = (255 * colours.clip(0, 1)).astype(np.uint8)
    return Frame(pixels, len(world.cycles), world.cleared_fraction, world.machine_time)
