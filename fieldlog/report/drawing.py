"""The figures' style. Marks and dashes tell lines apart, so that they read in greyscale."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from fieldlog.report.names import printable
from fieldlog.report.views import thinned
from fieldlog.results import Line

WIDTH_IN = 6.5  # the text width of an A4 or Letter page
STYLE: dict[str, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "fieldlog",
    "pdf.fonttype": 42,
}
# After Okabe and Ito's palette for colour-blind readers, less its pale colours.
COLOURS = ("#0072B2", "#D55E00", "#007A5A", "#A8497E", "#7A5C00", "#4B3F9E", "#444444")
MARKERS = "os^Dv<>Pp*"
INK, GREY = "#111111", "#8c8c8c"
_DASHES = (
    (), (5, 2), (6, 1.5, 1, 1.5), (1, 1.2), (10, 2), (3, 1, 1, 1, 1, 1), (2, 3), (9, 1.5, 3, 1.5),
)  # fmt: skip
_MOST_POINTS = 1200
_MOST_MARKERS = 300  # beyond this, points are drawn as fine dots
_KEY_ROW_IN = 0.17

Key = dict[str, Artist]
Pen = dict[str, Any]


def point_pen(index: int, *, colour: str | None = None) -> Pen:
    colour = colour or COLOURS[index % len(COLOURS)]
    marker = MARKERS[index % len(MARKERS)]
    return {"color": colour, "ls": "", "marker": marker, "ms": 3.2, "mfc": "none", "mew": 0.7}


def line_pen(index: int) -> Pen:
    dashes = _DASHES[index % len(_DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "ls": (0, dashes) if dashes else "-", "lw": 1.2}


def draw_line(axes: Axes, line: Line, pen: Pen) -> Artist:
    if line.y_high is not None:
        step = max(1, len(line.x) // _MOST_POINTS)
        x, low, high = line.x[::step], line.y[::step], line.y_high[::step]
        return axes.fill_between(x, low, high, color=pen["color"], alpha=0.18, lw=0)
    if pen.get("marker") and len(line.x) > _MOST_MARKERS:
        colour = GREY if pen["color"] == INK else pen["color"]
        pen = {**pen, "marker": ".", "ms": 3, "mew": 0, "mfc": colour}
    elif not pen.get("marker") and len(line.x) == 1:
        pen = {**pen, "marker": "_"}
    return axes.plot(*thinned(line.x, line.y, _MOST_POINTS), **pen)[0]


def add_axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Placed in inches from the top left corner. Automatic layout is several times slower."""
    across, down = figure.get_size_inches()
    box = (left / across, 1 - (top + height) / down, width / across, height / down)
    return figure.add_axes(box)


def finish(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    """Label and tick the axes, once their limits stand."""
    across, down = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    axes.set_xlabel(fitted(x_label, across + 0.4))
    axes.set_ylabel(fitted(y_label, down + 0.3))
    axes.set_title(fitted(title, across, lines=1))
    _tick(axes.xaxis, axes.get_xlim(), max(3, round(across * 1.7)))
    _tick(axes.yaxis, axes.get_ylim(), max(3, round(down * 2.6)))


def tick_about_zero(axes: Axes) -> None:
    """Three ticks, which is all that a strip of residuals has room for."""
    reach = max(map(abs, axes.get_ylim()))
    decade = 10.0 ** math.floor(math.log10(reach))
    tick = max(step for step in (1, 2, 3, 5, 8) if step == 1 or step * decade <= reach) * decade
    axes.set_ylim(-reach, reach)
    axes.yaxis.set_major_locator(FixedLocator([-tick, 0, tick]))


def fitted(text: str, room_in: float, lines: int = 2) -> str:
    width = max(8, int(room_in * 15))
    return textwrap.fill(printable(text), width, max_lines=lines, placeholder="…")


def key_height_in(labels: Sequence[str]) -> float:
    return math.ceil(len(labels) / _key_columns(labels)) * _KEY_ROW_IN + 0.08 if labels else 0.0


def add_key(figure: Figure, key: Key) -> None:
    """Along the foot of the figure, where it can hide no data."""
    if key:
        labels = [fitted(label, WIDTH_IN - 1, lines=1) for label in key]
        legend = figure.legend(
            list(key.values()),
            ["key"] * len(key),  # matplotlib would drop a name that starts with an underscore
            loc="lower center",
            ncols=_key_columns(labels),
            borderaxespad=0.1,
            handlelength=2.6,
            columnspacing=1.4,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def _key_columns(labels: Sequence[str]) -> int:
    widths_in = sorted((0.52 + 0.06 * len(label) for label in labels), reverse=True)
    most = max(1, int(np.searchsorted(np.cumsum(widths_in), WIDTH_IN)))
    return math.ceil(len(labels) / math.ceil(len(labels) / most))


def _tick(axis: Axis, limits: tuple[float, float], count: int) -> None:
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick_label))
    low, high = sorted(limits)
    if axis.get_scale() == "log" and low > 0 and high > 4 * low:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            ticks = [s * 10.0**d for d in decades for s in steps if low <= s * 10.0**d <= high]
            if len(ticks) <= count + 1:
                break
        axis.set_major_locator(FixedLocator(ticks, nbins=count + 1))
    else:
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=3))


def _tick_label(value: float, _: object) -> str:
    text = f"{round(value, 14) + 0.0:.6g}".replace("e-0", "e-").replace("e+0", "e")
    return text.replace("-", "\N{MINUS SIGN}")
