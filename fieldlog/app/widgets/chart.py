"""Draws a `Plot` in the terminal. The only module that knows textual-plot."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Static
from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

from fieldlog.domain import Floats
from fieldlog.report.views import thinned
from fieldlog.results import Line, Plot

_MOST_POINTS = 600
_MOST_MARKERS = 150  # beyond this, points are drawn as fine dots
_LARGEST = 1e100  # the axes' arithmetic overflows on values near the limit of a float
_MARKERS = "•+x*o#"


class Chart(Vertical):
    """A line of title and key, then the axes. It takes no focus and no keys."""

    DEFAULT_CSS = """
    Chart { height: 1fr; min-height: 6; }
    Chart > Static { height: auto; max-height: 2; }
    Chart PlotWidget { height: 1fr; }
    Chart PlotWidget > .plot--axis { color: $text-muted; }
    Chart PlotWidget > .plot--tick { color: $foreground; text-style: none; }
    """

    plot: Plot | None = None

    def compose(self) -> ComposeResult:
        yield Static()
        axes = PlotWidget(allow_pan_and_zoom=False)
        axes.can_focus = False
        yield axes

    def on_mount(self) -> None:
        axes = self.query_one(PlotWidget)
        axes.margin_top, axes.margin_bottom, axes.margin_left = 0, 1, 7
        self.app.theme_changed_signal.subscribe(self, lambda _: self.show(self.plot))
        self.show(self.plot)

    def show(self, plot: Plot | None) -> None:
        self.plot = plot
        for axes in self.query(PlotWidget):
            axes.clear()
            axes.visible = plot is not None
            self.query_children(Static).first().update(self._draw(axes, plot) if plot else "")

    def _draw(self, axes: PlotWidget, plot: Plot) -> "_Heading":
        theme = self.app.current_theme
        colours = (theme.accent, theme.primary, theme.success, theme.warning, theme.secondary)
        title = Text.assemble((plot.title, "bold"), f"  {plot.y_label} against {plot.x_label}")
        key = Text()
        drawn: list[tuple[Floats, Floats]] = []
        dots: list[Callable[[], None]] = []  # drawn last, or a good fit would hide its samples
        markers = cycle(_MARKERS)
        for line, colour in zip(plot.lines, cycle(map(str, colours)), strict=False):
            symbol = next(markers) if line.style == "points" else "─"
            for x, y in _stretches(line, plot):
                drawn.append((x, y))
                if line.style != "points" and len(x) > 1:
                    axes.plot(x, y, line_style=colour, hires_mode=HiResMode.BRAILLE)
                else:
                    fine = HiResMode.BRAILLE if len(line.x) > _MOST_MARKERS else None
                    dots.append(partial(axes.scatter, x, y, symbol, colour, fine))
            if line.label and len(plot.lines) > 1:
                key.append(f"  {symbol} {line.label}", colour)
        for draw in dots:
            draw()
        axes.set_xlimits(*_limits([x for x, _ in drawn]))
        axes.set_ylimits(*_limits([y for _, y in drawn]))
        axes.set_x_formatter(_Ticks(plot.log_x))
        axes.set_y_formatter(_Ticks(plot.log_y))
        return _Heading(title, key)


@dataclass(frozen=True)
class _Heading:
    """Title and key on one line if they fit, and otherwise each on its own."""

    title: Text
    key: Text

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = [self.title + self.key]
        if self.key and lines[0].cell_len > options.max_width:
            lines = [self.title, self.key[2:]]
        yield Text("\n", no_wrap=bool(self.key), overflow="ellipsis").join(lines)


class _Ticks(NumericAxisFormatter):
    """Short labels; on a log axis, of the values whose logarithms were drawn."""

    def __init__(self, log: bool) -> None:
        self._log = log

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        if not self._log:
            return super().get_ticks(min_, max_, max_ticks)
        decades = range(math.floor(min_), math.ceil(max_))
        steps = (1,) if len(decades) > 3 else (1, 3) if len(decades) > 2 else (1, 2, 5)
        ticks = [
            t for d in decades for step in steps if min_ <= (t := d + math.log10(step)) <= max_
        ]
        if len(ticks) < 2:
            return super().get_ticks(min_, max_, max_ticks)
        return ticks[:: math.ceil(len(ticks) / max_ticks)]

    def get_labels_for_ticks(self, ticks: ArrayLike) -> list[str]:
        values = np.round(np.asarray(ticks, float), 12) + 0.0
        return [f"{float(f'{10**value:.3g}') if self._log else value:.6g}" for value in values]


def _stretches(line: Line, plot: Plot) -> list[tuple[Floats, Floats]]:
    """The unbroken runs of a line, thinned to what a terminal can show."""
    stretches = []
    for values in (line.y,) if line.y_high is None else (line.y, line.y_high):
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.log10(line.x) if plot.log_x else np.asarray(line.x, float)
            y = np.log10(values) if plot.log_y else np.asarray(values, float)
        x, y = thinned(x, y, _MOST_POINTS)
        good = np.flatnonzero((np.abs(x) < _LARGEST) & (np.abs(y) < _LARGEST))
        breaks = np.flatnonzero((np.diff(good) > 1) & (line.style != "points")) + 1
        stretches += [(x[run], y[run]) for run in np.split(good, breaks) if len(run)]
    return stretches


def _limits(parts: list[Floats]) -> tuple[float, float]:
    if not parts:
        return 0.0, 1.0
    low, high = min(float(p.min()) for p in parts), max(float(p.max()) for p in parts)
    margin = 0.02 * (high - low) if high - low > 1e-9 * abs(high) else abs(high) * 0.1 or 1.0
    return low - margin, high + margin
