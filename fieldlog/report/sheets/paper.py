"""What sheets and labels share: their bottles, their pages and their templates."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import SiteRow
from fieldlog.workflows.bottles import Bottle, bottles
from fieldlog.workflows.export.saving import saving
from fieldlog.workflows.setup import sites

T = TypeVar("T")


def scheduled_sites(book: Logbook, experiment: str) -> list[tuple[SiteRow, list[Bottle]]]:
    found = [(site, bottles(book, experiment, site.site)) for site in sites(book, experiment)]
    if not any(its_bottles for _, its_bottles in found):
        raise FieldlogError(
            f"The experiment {experiment!r} has no bottles.",
            "Give a site a schedule in Set-up, or store a plan.",
        )
    return [(site, its_bottles) for site, its_bottles in found if its_bottles]


def in_groups(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def write_page(template: str, path: Path, **context: object) -> None:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(context)
    with saving(path) as file:
        file.write(page.encode("utf-8"))
