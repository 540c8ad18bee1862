"""Reads a table as people and loggers save it. Every data file comes in through `read_table`."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fieldlog.errors import FieldlogError
from fieldlog.formats.columns import Column, DataTable
from fieldlog.formats.doubts import Ambiguity, quoted, rows_skipped
from fieldlog.formats.ggun import CALIBRATION_TITLE
from fieldlog.formats.headings import Heading, plain
from fieldlog.formats.layout import HEAD_ROWS, Layout, Row, find_layout, repeats_header, row_kinds
from fieldlog.formats.limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_ROWS, too_large
from fieldlog.formats.loggers import recognise
from fieldlog.formats.numbers import Cells, Convention, DecimalMark, marks_proved
from fieldlog.formats.repairs import (
    fitted,
    in_one_column,
    refuse_sideways,
    refuse_split_numbers,
    split_again,
    under_groups,
)
from fieldlog.formats.text import (
    BLANKS,
    DAMAGED,
    GAPS,
    Progress,
    count_lines,
    find_encoding,
    find_separator,
    read_lines,
    split_rows,
)
from fieldlog.formats.workbook import is_workbook, read_sheet

_TEXT = np.dtypes.StringDType()
_BATCH_CELLS = 100_000
_SUMMARY = re.compile(
    r"(grand )?totals?|sum|mean( value)?|average|median|min(imum)?|max(imum)?|std ?dev"
    r"|standard deviation|sensor serial number"
)


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    progress: Progress | None = None,
) -> DataTable:
    """The table in a text file or a workbook. Its `checks` name any rows that were left out."""
    check_file(path)
    encoding = separator = None
    if is_workbook(path):
        sheet, rows = read_sheet(path, sheet, progress)
        head = _head(rows, path)
        form = recognise("\n".join(",".join(cells) for _, cells in head[:40]))
    else:
        encoding, sheet = find_encoding(path), None
        lines = read_lines(path, progress)
        first_lines = list(islice(lines, HEAD_ROWS))
        form = recognise("".join(first_lines[:40]))
        if re.search(CALIBRATION_TITLE, "".join(first_lines[:5])):
            raise FieldlogError(
                f"{path.name} is a GGUN-FL30's calibration, not its readings.",
                "Name the .mv file, and give this one with --calibration.",
            )
        separator = BLANKS if form.split else find_separator(first_lines)
        text = chain(first_lines, lines)
        rows = form.split(text) if form.split else split_rows(text, separator)
        head = _head(rows, path)
    if whole_lines := in_one_column(head):
        separator = find_separator(whole_lines)
        rows = split_again(chain(head, rows), separator)
        head = _head(rows, path)
    refuse_sideways(head, path)
    if (layout := find_layout(head)) is None:
        raise FieldlogError(
            f"{path.name} holds no rows of numbers.",
            "Give a table with a row of headings and the data below it.",
        )
    if form.header_rows and len(head) > form.header_rows + 1:
        layout = Layout(head[1][1], head[2][1], [], form.header_rows + 1, layout.numeric)
    data = head[layout.start :]
    by_position = separator in (BLANKS, GAPS)
    layout = fitted(layout, head, separator)
    body = _Body(path.name, layout, data, by_position)
    if encoding:  # counting lines takes a moment, where reading them would take minutes
        body.check_size(count_lines(path) - HEAD_ROWS)
    body.read(chain(data, rows))
    seen = marks_proved({cell for _, cells in data[:200] for cell in cells})
    convention = Convention(decimal, seen, separator == ";")
    numbers = np.concatenate(body.lines or [np.zeros(0, np.int64)])
    if not len(numbers):
        raise FieldlogError(f"{path.name} has no rows of data.", "Check that it is the right file.")
    cells = [body.take_cells(index) for index in range(len(body.headings))]
    headings, groups = under_groups(layout, body.headings)
    columns = tuple(
        Column(heading, cells[i], numbers, convention, form, groups[i], _units(body, cells, i))
        for i, heading in enumerate(headings)
        if heading.text or (cells[i] != "").any()
    )
    checks = [rows_skipped(skipped, why) for why, skipped in body.skipped.items()]
    if separator == "," and body.ragged:
        refuse_split_numbers(columns, path)
    titles = {n: title for n, cells in head[: layout.start] if (title := _title(cells))}
    return DataTable(
        path.name, form, columns, numbers, encoding, sheet, checks, titles | body.titles
    )


def read_sheet_called(
    path: Path, pattern: str, name: str, decimal: DecimalMark | None
) -> DataTable:
    """As `read_table`; but of several sheets, the one whose name the pattern finds."""
    try:
        return read_table(path, decimal=decimal)
    except Ambiguity as doubt:
        named = [sheet for sheet in doubt.choices if re.search(pattern, plain(sheet))]
        if len(named) != 1:
            raise FieldlogError(doubt.cause, f"Call the sheet that is meant {name!r}.") from None
        return read_table(path, sheet=named[0], decimal=decimal)


def check_file(path: Path) -> None:
    if not path.is_file():
        cause = f"{path} is not a file." if path.exists() else f"There is no file at {path}."
        raise FieldlogError(cause, "Check the path.")
    if path.stat().st_size > MOST_BYTES:
        raise too_large(path.name, f"{MOST_BYTES // 10**6} MB")


def _head(rows: Iterator[Row], path: Path) -> list[Row]:
    head = []
    for number, cells in islice((row for row in rows if "".join(row[1]).strip()), HEAD_ROWS):
        if any(cells[MOST_COLUMNS:]):
            raise too_large(f"Line {number} of {path.name}", f"{MOST_COLUMNS:,} columns")
        head.append((number, cells[:MOST_COLUMNS]))
    return head


class _Body:
    """Gathers rows into columns, a batch at a time, and sets aside those that are not data."""

    def __init__(self, source: str, layout: Layout, head: list[Row], by_position: bool) -> None:
        self._source, self._layout, self._by_position = source, layout, by_position
        self.headings: list[Heading] = []
        self.lines: list[np.ndarray[tuple[int], np.dtype[np.int64]]] = []
        self.titles: dict[int, str] = {}
        self.ragged = False  # whether rows differ in length from the headings
        self.skipped: dict[str, list[int]] = {}
        if layout.passed_over:
            self.skipped["numbers above the table's headings"] = list(layout.passed_over)
        self._parts: list[list[Cells]] = []
        self._keys: dict[tuple[str, int], int] = {}
        self._rows = 0
        widths = Counter(len(cells) for _, cells in head)
        self._names = layout.names or [
            f"column {n + 1}" for n in range(max(widths, key=lambda w: widths[w], default=0))
        ]
        self._places = self._place(self._names, layout.units)

    def read(self, rows: Iterator[Row]) -> None:
        key = min(self._layout.numeric)
        ordinary: set[str] = set()  # first cells, such as sites' names, that have begun data rows
        batch: list[Row] = []
        for row in rows:
            cells = row[1]
            if not (
                key < len(cells) == len(self._places)
                and cells[key][:1].isdigit()
                and (cells[0][:1].isdigit() or cells[0] in ordinary)
            ):
                if "n" not in row_kinds(cells) and repeats_header(cells, self._names):
                    self._store(batch)
                    if cells != self._layout.names:
                        self._places = self._place(cells, [])
                    else:
                        self._places = self._place(cells, self._layout.units)
                    continue
                if not self._is_data(row):
                    continue
                if len(ordinary) < 10_000 and cells[0]:
                    ordinary.add(cells[0])
                self.ragged |= len(cells) != len(self._places)
                row = row[0], (cells + [""] * len(self._places))[: len(self._places)]
            batch.append(row)
            if len(batch) * len(self._places) >= _BATCH_CELLS:
                self._store(batch)
        self._store(batch)

    def check_size(self, rows: int) -> None:
        if rows > MOST_ROWS or rows * len(self.headings) > MOST_CELLS:
            raise too_large(self._source, f"{MOST_ROWS:,} rows or {MOST_CELLS:,} cells")

    def take_cells(self, index: int) -> Cells:
        parts, self._parts[index] = self._parts[index], []
        return np.concatenate(parts)

    def _is_data(self, row: Row) -> bool:
        number, cells = row
        first = next((cell.strip() for cell in cells if cell.strip()), None)
        if first is None or cells == self._layout.units or first.startswith(("```", "-----")):
            return False
        kinds, width = row_kinds(cells), len(self._places)
        if cells == [DAMAGED]:
            why = "the file is damaged there"
        elif _SUMMARY.fullmatch(plain(first)):
            why = "a summary, not a measurement"
        elif "n" not in kinds or (
            first.startswith("#") and not re.match(r"#(\d|[A-Z]+[/!?])", first)
        ):
            why = "a note, not a measurement"
            if title := _title(cells):
                self.titles[number] = title
        elif self._by_position and (len(cells) < width or "n" in kinds[width:]):
            why = f"not the {width} values that the headings call for"
        elif "n" in kinds[width:]:
            extra = cells[kinds.index("n", width)]
            raise FieldlogError(
                f"Line {number} of {self._source} has more values than there are headings "
                f"({quoted(extra)}).",
                "Give each column a heading; with decimal commas, separate by semicolons.",
            )
        else:
            return True
        self.skipped.setdefault(why, []).append(number)
        return False

    def _place(self, names: list[str], units: list[str]) -> list[int]:
        """The table's column for each of a header's cells. A header may recur with others."""
        places, count = [], Counter[str]()
        for name, unit in zip(names, chain(units, [""] * len(names)), strict=False):
            heading = Heading.parse(name, unit)
            key = heading.text.casefold(), count[heading.text.casefold()]
            count[key[0]] += 1
            if key not in self._keys:
                self._keys[key] = len(self.headings)
                self.headings.append(heading)
                self._parts.append([np.zeros(self._rows, _TEXT)])
            places.append(self._keys[key])
        if len(self.headings) > MOST_COLUMNS:
            raise too_large(self._source, f"{MOST_COLUMNS:,} columns")
        return places

    def _store(self, batch: list[Row]) -> None:
        if not batch:
            return
        self._rows += len(batch)
        self.check_size(self._rows)
        numbers, rows = zip(*batch, strict=True)
        self.lines.append(np.array(numbers, np.int64))
        filled = dict(zip(self._places, zip(*rows, strict=True), strict=True))
        for index, parts in enumerate(self._parts):
            cells = list(map(str.strip, filled.get(index, [""] * len(batch))))
            parts.append(np.array(cells, _TEXT))
        batch.clear()


def _title(cells: list[str]) -> str | None:
    filled = [cell.strip("# ") for cell in cells if cell.strip()]
    return filled[0] if len(filled) == 1 else None


def _units(body: _Body, cells: list[Cells], index: int) -> Cells | None:
    """The cells of a `Unit` column that follows this one."""
    following = body.headings[index + 1 : index + 2]
    if following and re.fullmatch(r"(ch ?\d )?units? ?\d?", following[0].words):
        return cells[index + 1]
    return None
