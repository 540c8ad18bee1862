"""A data file as the experiment that the analysis takes."""

from dataclasses import replace
from pathlib import Path

from fieldlog.domain import Experiment, Series
from fieldlog.logbook.rows import DoseRow
from fieldlog.workflows.importing.options import ReadOptions
from fieldlog.workflows.importing.records import FileContents, open_table, read_contents
from fieldlog.workflows.setup import as_release


def read_experiment(
    path: Path, options: ReadOptions | None = None, name: str | None = None
) -> Experiment:
    """`name` is what to call it, and chooses among the experiments of a file that has several."""
    options = options or ReadOptions()
    contents = read_contents(open_table(path, options), options, name)
    return as_experiment(contents, options, name or contents.experiment or path.stem)


def as_experiment(contents: FileContents, options: ReadOptions, name: str) -> Experiment:
    zero_s = contents.span.first_s if contents.released_s is None else contents.released_s
    series = tuple(
        Series(r.site, r.seconds - zero_s, r.values.value, r.values.unit, r.values.over_range)
        for r in contents.records
    )
    return Experiment(
        name,
        series,
        as_release(with_options(DoseRow(experiment=name), options)),
        timed_from_release=contents.released_s is not None,
        checks=tuple(replace(check, experiment=name) for check in contents.checks),
    )


def with_options(dose: DoseRow, options: ReadOptions) -> DoseRow:
    """The dose with whatever the options say of it."""
    if options.mass_kg or options.rate_kg_s:
        dose = replace(dose, mass_kg=options.mass_kg, rate_kg_s=options.rate_kg_s)
    if options.strength:
        dose = replace(
            dose, stock_strength=options.strength, mass_basis="solution", standards_basis="pure"
        )
    if options.duration_s is not None:
        dose = replace(dose, duration_s=options.duration_s)
    if options.mass_sd_fraction is not None:
        dose = replace(dose, mass_sd_fraction=options.mass_sd_fraction)
    return dose
