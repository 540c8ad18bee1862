"""Bottle labels: the set's name, a large number and a QR code."""

from pathlib import Path

import segno
from markupsafe import Markup

from fieldlog.logbook.book import Logbook
from fieldlog.report.sheets.paper import in_groups, scheduled_sites, write_page
from fieldlog.workflows.labels import bottle_set, label_code

_TO_A_PAGE = 40


def write_labels(book: Logbook, experiment: str, path: Path) -> None:
    """Each set starts a page. Nothing printed names the experiment, so a set can be used again."""
    numbers: dict[str, set[int]] = {}
    for site, bottles in scheduled_sites(book, experiment):
        numbers.setdefault(bottle_set(site), set()).update(bottle.number for bottle in bottles)
    pages = [
        [(name, number, _qr_code(label_code(name, number))) for number in page]
        for name, of_set in numbers.items()
        for page in in_groups(sorted(of_set), _TO_A_PAGE)
    ]
    write_page("labels.html", path, pages=pages)


def _qr_code(text: str) -> Markup:
    """A quarter of the code may be smudged. It is not a Micro QR, which few scanners read."""
    return Markup(segno.make_qr(text, error="q").svg_inline(omitsize=True, border=4))
