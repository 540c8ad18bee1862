"""Draws a summary as text that fits its width, for the commands and for the app."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from fieldlog.report.doubts import Doubt
from fieldlog.report.grids import NOT_IDENTIFIABLE, Cell, Column, Grid
from fieldlog.report.names import printable
from fieldlog.report.summary import Summary

_GAP = 2
_WRAP_FROM = 22  # a column of words is never squeezed narrower than this
_UNDERLINED = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")


@dataclass(frozen=True)
class Palette:
    """Rich styles. Colour only ever repeats what a word or a mark says."""

    heading: str = "bold cyan"
    warning: str = "yellow"
    error: str = "bold red"
    muted: str = "dim"


def plain(text: str, style: str = "") -> Text:
    """Users' words as they are: neither markup nor terminal codes act."""
    return Text(printable(text), style)


def spaced(blocks: Sequence[RenderableType]) -> Group:
    """With a blank line between one block and the next."""
    return Group(*[part for block in blocks for part in (Text(), block)][1:])


def summary_blocks(summary: Summary, palette: Palette, *, full: bool) -> list[RenderableType]:
    """The answer and its notes, the reasons to doubt it, then the methods side by side."""
    blocks = answer_blocks(summary, palette) + doubt_blocks(summary, palette, full=full)
    return blocks + grid_blocks(summary.comparison + summary.details, palette)


def answer_blocks(summary: Summary, palette: Palette) -> list[RenderableType]:
    blocks = grid_blocks(summary.answer, palette, numbered=True)
    if summary.notes:
        blocks.append(_hanging([(Text("-"), plain(note)) for note in summary.notes]))
    return blocks


def doubt_blocks(summary: Summary, palette: Palette, *, full: bool) -> list[RenderableType]:
    blocks: list[RenderableType] = []
    serious = [doubt for doubt in summary.doubts if doubt.severity != "info"]
    for title, doubts in (
        ("Reasons to doubt it", serious),
        ("Worth knowing", summary.doubts[len(serious) :]),
    ):
        if doubts:
            items = [_doubt(doubt, palette, full) for doubt in doubts]
            blocks.append(Group(Text(title, palette.heading), _hanging(items)))
    return blocks


def grid_blocks(
    grids: Sequence[Grid], palette: Palette, *, numbered: bool = False
) -> list[RenderableType]:
    """The grids, and a key to their marks. If `numbered`, each row cites its doubts."""
    blocks: list[RenderableType] = [_Drawn(grid, palette, numbered) for grid in grids]
    cells = [cell for grid in grids for row in grid.rows for cell in row]
    key = [
        words
        for words, used in (
            ("( ) 95% interval", numbered and any(cell.interval for cell in cells)),
            ("* recommended", not numbered and any(cell.recommended for cell in cells)),
            ("! a reason to doubt bears on it", any(cell.doubts for cell in cells)),
        )
        if used
    ]
    if key:
        blocks[-1] = Group(blocks[-1], Text("   ".join(key), palette.muted))
    return blocks


def _doubt(doubt: Doubt, palette: Palette, full: bool) -> tuple[Text, Text]:
    style = {"error": palette.error, "warning": palette.warning}.get(doubt.severity, "")
    heading = f"{'Error: ' if doubt.severity == 'error' else ''}{doubt.heading}"
    body = Text.assemble(plain(heading, f"bold {style}"), (f" [{doubt.code}]", palette.muted))
    for message in doubt.messages(full=full):
        body.append("\n").append(plain(message))
    return Text("-" if doubt.severity == "info" else f"{doubt.number}.", style), body


def _hanging(items: Sequence[tuple[Text, Text]]) -> Table:
    table = Table.grid(padding=(0, 1))
    table.add_column(justify="right", no_wrap=True)
    table.add_column(overflow="fold")
    for item in items:
        table.add_row(*item)
    return table


@dataclass(frozen=True)
class _Set:
    """A column, set in type."""

    heading: Text
    cells: list[Text]
    numeric: bool
    right: bool

    @property
    def width(self) -> int:
        """The least it can do with."""
        words = self.heading.plain.split()
        widest = max((cell.cell_len for cell in self.cells), default=0)
        return max([widest if self.numeric else min(widest, _WRAP_FROM), *map(cell_len, words)])


@dataclass(frozen=True)
class _Drawn:
    """A grid that is too wide drops its intervals (never the answer's), and then is split."""

    grid: Grid
    palette: Palette
    numbered: bool

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        grid, width = self.grid, options.max_width
        columns = self._columns(tight=False)
        shortened = _width(columns) > width and not (self.numbered and not grid.title)
        if shortened:
            columns = self._columns(tight=True)
        if grid.title:
            yield plain(grid.title, self.palette.heading)
        yield spaced([self._table(part, width) for part in _parts(columns, grid.labels, width)])
        if shortened and any(c.text == NOT_IDENTIFIABLE for row in grid.rows for c in row):
            yield Text(f"n.i. {NOT_IDENTIFIABLE}", self.palette.muted)
        if grid.caption:
            yield plain(grid.caption, self.palette.muted)

    def _columns(self, *, tight: bool) -> list[_Set]:
        columns = list(self.grid.columns)
        cited = [sorted({n for cell in row for n in cell.doubts}) for row in self.grid.rows]
        if self.numbered and not self.grid.title and any(cited):
            cells = tuple(Cell(",".join(map(str, numbers))) for numbers in cited)
            columns.append(Column("Doubts" if columns[1].heading else "", cells))
        return [self._set(column, tight) for column in columns]

    def _set(self, column: Column, tight: bool) -> _Set:
        heading = plain("\n".join(filter(None, (column.heading, column.unit))), "bold")
        if not column.numeric:
            return _Set(heading, [plain(cell.text) for cell in column.cells], False, False)
        cells = list(column.cells)
        if tight:
            short = {NOT_IDENTIFIABLE: "n.i."}
            cells = [replace(c, text=short.get(c.text, c.text), interval="") for c in cells]
        marks = [
            "*" * (cell.recommended and not self.numbered) + "!" * bool(cell.doubts)
            for cell in cells
        ]
        intervals = any(cell.interval for cell in cells)
        digits = max(cell_len(c.text) for c in cells if c.interval or not intervals)
        room = max(map(len, marks))
        texts = []
        for cell, mark in zip(cells, marks, strict=True):
            text = Text()
            text.append(plain(cell.text.rjust(digits), "bold" if cell.recommended else ""))
            text.append(mark.ljust(room, "\N{NO-BREAK SPACE}"), self.palette.warning)
            texts.append(text.append(f" ({cell.interval})" if cell.interval else ""))
        if not intervals:
            pad = "\N{NO-BREAK SPACE}" * room
            heading = Text("\n").join(line + pad for line in heading.split())
        return _Set(heading, texts, True, not intervals)

    def _table(self, columns: Sequence[_Set], width: int) -> Table:
        table = Table(
            box=_UNDERLINED,
            show_edge=False,
            show_header=any(column.heading.plain.strip() for column in columns),
            padding=(0, 0, 0, _GAP - 1),
            pad_edge=False,
            border_style=self.palette.muted,
        )
        spare = max(0, width - _width(columns))
        for column in columns:
            lines = [*column.heading.split(), *column.cells]
            extra = min(spare, max(line.cell_len for line in lines) - column.width)
            spare -= extra
            table.add_column(
                column.heading,
                justify="right" if column.right else "left",
                width=column.width + extra,
                overflow="fold",
            )
        for row in zip(*(column.cells for column in columns), strict=True):
            table.add_row(*row)
        return table


def _width(columns: Sequence[_Set]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP


def _parts(columns: list[_Set], labels: int, width: int) -> Iterator[list[_Set]]:
    part = columns[: labels + 1]
    for column in columns[labels + 1 :]:
        if _width([*part, column]) > width:
            yield part
            part = columns[:labels]
        part.append(column)
    yield part
