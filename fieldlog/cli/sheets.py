"""`fieldlog sheets`"""

from pathlib import Path

import click

from fieldlog.cli.options import FILE, book_argument, experiment_option


@click.command("sheets")
@book_argument
@click.option("-o", "--output", type=FILE, required=True, help="The HTML file to write.")
@experiment_option
@click.option("--labels", is_flag=True, help="Make bottle labels with QR codes instead.")
@click.option(
    "--released",
    metavar="TIME",
    help="The release time to print clock times from, like 10:30. [default: the logbook's]",
)
def command(
    book: Path, output: Path, experiment: str | None, labels: bool, released: str | None
) -> None:
    """Make field sheets, or bottle labels, to print from a browser on A4 or Letter.

    \b
    Example:
      fieldlog sheets demo.db --experiment demo -o sheets.html --released 10:30
      fieldlog sheets demo.db --experiment demo -o labels.html --labels
    """
    from fieldlog.logbook.book import Logbook
    from fieldlog.report.sheets import write_labels, write_sheets

    with Logbook.open(book, readonly=True) as opened:
        name = opened.choose_experiment(experiment)
        if labels:
            write_labels(opened, name, output)
        else:
            write_sheets(opened, name, output, released)
    click.echo(f"Wrote {output}. Open it in a browser, and print it at 100%.")
