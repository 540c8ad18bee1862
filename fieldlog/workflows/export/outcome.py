"""An experiment's results for a report or an export, which must not fail for want of data."""

from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.results import Results
from fieldlog.workflows.analyze import analyze_book, not_analysed


def outcome(book: Logbook, experiment: str) -> Results:
    """The analysis as the data and settings stand, or else a check that says why there is none."""
    try:
        return analyze_book(book, experiment)
    except FieldlogError as error:
        return not_analysed(experiment, error)
