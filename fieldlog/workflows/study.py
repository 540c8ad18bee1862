"""The study of a logbook's experiments, or of a table of results found elsewhere."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from fieldlog.analysis.study.compare import Analysed, compare
from fieldlog.analysis.study.flows import Finding, against_discharge, methods_compared
from fieldlog.errors import FieldlogError
from fieldlog.formats.doubts import listed, remark, rows_skipped
from fieldlog.formats.table import read_table
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.connection import is_database
from fieldlog.results import Results
from fieldlog.units import Kind
from fieldlog.workflows.analyze import analyze_book, each_experiment
from fieldlog.workflows.setup import as_site, sites

Progress = Callable[[str, float], None]

_COLUMNS: tuple[tuple[Kind, str, str], ...] = (
    ("velocity", r"(?:v|velocity)\b ?(.*)", "m/s"),
    ("dispersion", r"(?:k|dispersion)\b ?(.*)", "m2/s"),
)


def study_source(source: Path, progress: Progress | None = None) -> Results:
    if not is_database(source):
        return study_table(source)
    with Logbook.open(source, readonly=True) as book:
        return study_results(book, progress)


def study_results(book: Logbook, progress: Progress | None = None) -> Results:
    """Analyse each experiment with its stored settings, and compare them."""
    names = book.choose_experiments(None)
    analysed = each_experiment(names, lambda name: analyze_book(book, name), progress)
    return compare_experiments(book, dict(zip(names, analysed, strict=True)))


def compare_experiments(book: Logbook, analysed: Mapping[str, Results]) -> Results:
    """The study of experiments that have been analysed already."""
    return compare(
        [
            Analysed(name, results, [as_site(row) for row in sites(book, name)])
            for name, results in analysed.items()
        ]
    )


def study_table(path: Path) -> Results:
    """A row for each experiment: its discharge, and columns such as `k_routing (m2/s)`."""
    table = read_table(path)
    discharges = table.require(r"discharge|flow|q", "discharge (L/s)").quantity("discharge")
    findings: list[Finding] = []
    checks = list(table.checks)
    bare, unusable = [], set()
    for column in table.columns:
        for kind, pattern, unit in _COLUMNS:
            if not (match := re.fullmatch(pattern, column.heading.words)):
                continue
            if not column.numbers.unit:
                bare.append(column.name)
            source = match[1].replace(" ", "-") or None
            if any((f.source, f.quantity) == (source, kind) for f in findings):
                raise FieldlogError(
                    f"{path.name} has two columns called {column.name!r}.", "Rename one of them."
                )
            for line, discharge, value in zip(
                table.lines, discharges, column.quantity(kind, unit), strict=True
            ):
                if value > 0 and discharge > 0:
                    findings.append(Finding(str(line), None, None, source, kind, value, discharge))
                elif not math.isnan(value):
                    unusable.add(int(line))
    if not findings:
        raise FieldlogError(
            f"{path.name} has no velocity or dispersion to compare.",
            "Give a logbook, or a table with columns like 'velocity (m/s)' or 'k_routing (m2/s)'.",
        )
    if bare:
        message = f"With no unit given, {listed(bare)} are read as m/s or m²/s."
        checks.append(remark(message))
    if unusable:
        checks.append(rows_skipped(sorted(unusable), "a power law needs figures above zero"))
    return Results.joined(
        [Results(checks=checks), against_discharge(findings), methods_compared(findings)]
    )
