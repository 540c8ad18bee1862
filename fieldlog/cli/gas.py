"""`fieldlog gas`."""

from pathlib import Path
from typing import Literal

import click

from fieldlog.cli.options import FILE, Parsed, experiment_option, json_option, report_option
from fieldlog.cli.river_options import decimal_option


def _parse_temperature(text: str) -> float:
    from fieldlog.workflows.rivers.gas import parse_temperature

    return parse_temperature(text)


@click.command()
@click.argument("source", type=FILE, metavar="FILE")
@click.option("--from", "first_site", metavar="SITE", help="The first site where all was mixed.")
@click.option(
    "--temperature",
    "temperature_c",
    type=Parsed("celsius", _parse_temperature),
    help="Of the water, such as 12C, for reaeration at 20 °C.",
)
@click.option("--book", type=FILE, metavar="BOOK", help="Also store the survey in this logbook.")
@experiment_option
@decimal_option
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="Where the file cannot tell.",
)
@json_option
@report_option
def command(
    source: Path,
    first_site: str | None,
    temperature_c: float | None,
    book: Path | None,
    experiment: str | None,
    decimal: Literal["point", "comma"] | None,
    date_order: Literal["dmy", "mdy", "ymd"] | None,
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Find gas loss and reaeration from a survey of peaks.

    FILE is a table with a row for each site (site, time, dye, and ethylene or propane), or a
    logbook that holds such a survey.

    \b
    Example:
      fieldlog gas trinity-route-820.csv
      fieldlog gas trinity-beach-street.csv --from B --temperature 15C --book trinity.db
    """
    from fieldlog.cli.printing import emit
    from fieldlog.formats.rivers.survey import read_survey
    from fieldlog.logbook.book import Logbook
    from fieldlog.logbook.connection import is_database
    from fieldlog.workflows.rivers import gas
    from fieldlog.workflows.setup import parse_name

    settings = gas.GasSettings(first_site, temperature_c)
    if is_database(source):
        if book is not None:
            raise click.UsageError("--book stores a table, and FILE is a logbook already.")
        with Logbook.open(source, readonly=True) as opened:
            results = gas.book_gas_results(opened, experiment, settings)
    else:
        survey, name = read_survey(source, decimal, date_order), experiment or source.stem
        results = [gas.survey_results(survey, settings, name)]
        if book is not None:
            name = parse_name(name)
            with Logbook.open(book, create=True) as opened, opened.atomic():
                gas.store_survey(opened, name, survey)
                gas.save_gas_settings(
                    opened, name, settings.over(gas.load_gas_settings(opened, name))
                )
            click.echo(f"Stored {len(survey.sites)} sites in {book} as {name!r}.", err=True)
    emit(results, as_json=as_json, report_path=report_path, title=f"Gas loss: {source.stem}")
