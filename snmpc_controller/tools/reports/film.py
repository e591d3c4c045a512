"""A drive on a map as an animated GIF."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from PIL import Image

from snmpc_controller.controller.reference.arrays import as_rows
from snmpc_controller.controller.types import Prediction
from snmpc_controller.controller.vehicle.outline import Outline
from snmpc_controller.tools.reports.plots import new_figure
from snmpc_controller.tools.simulation.loop import Scenario

FRAME_S = 0.08
_BEHIND_M = 3.0
_AHEAD_M = 8.0
_ASIDE_M = 2.3
_COLOURS = 16  # few, so that the file is small


class Frame(NamedTuple):
    """Points and directions are complex numbers."""

    place: complex  # the true one
    facing: complex
    prediction: Prediction


def _band(prediction: Prediction, half_widths_m: np.ndarray | float) -> np.ndarray:
    x, y, yaw = prediction.mean.T[:3]
    aside = 1j * np.exp(1j * yaw) * half_widths_m
    return as_rows(np.append(x + 1j * y + aside, (x + 1j * y - aside)[::-1]))


def save_film(frames: Sequence[Frame], scenario: Scenario, path: Path) -> None:
    """The map must not be turned."""
    walls = scenario.occupancy
    assert walls is not None
    outline = Outline.of(scenario.parameters.vehicle)
    half_m = outline.width_m / 2
    along_m = np.array([outline.tail_m, outline.nose_m, outline.nose_m, outline.tail_m])
    corners = along_m + 1j * half_m * np.array([1, 1, -1, -1])
    figure = new_figure(7.2, 3.3)
    canvas = FigureCanvasAgg(figure)
    axes = figure.subplots()
    rows, columns = walls.cells.shape
    first_corner, last_corner = walls.centres(np.array([-0.5, rows - 0.5]), np.array([-0.5, columns - 0.5]))
    extent = (first_corner.real, last_corner.real, first_corner.imag, last_corner.imag)
    axes.imshow(walls.cells, ListedColormap(["white", "0.35"]), origin="lower", extent=extent, interpolation="nearest")
    axes.plot(scenario.reference.x, scenario.reference.y, "--", color="C3", lw=1, label="given line")
    (margin,) = axes.fill([0], [0], color="#bcdcf5", label="margin for the uncertainty")
    (swept,) = axes.fill([0], [0], color="#4f9fd8", label="predicted sweep")
    (car,) = axes.fill([0], [0], color="black", zorder=3, label="car")
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    pictures = []
    for frame in frames:
        margin.set_xy(_band(frame.prediction, half_m + frame.prediction.edge_backoff))
        swept.set_xy(_band(frame.prediction, half_m))
        car.set_xy(as_rows(frame.place + frame.facing * corners))
        axes.set(xlim=(frame.place.real - _BEHIND_M, frame.place.real + _AHEAD_M), ylim=(-_ASIDE_M, _ASIDE_M))
        canvas.draw()
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = pictures[0].quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(path, save_all=True, append_images=rest, duration=round(1e3 * FRAME_S), loop=0)
