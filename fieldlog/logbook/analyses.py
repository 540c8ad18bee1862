"""Stored results, each traceable to its inputs, settings and program version."""

from typing import Any

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import AnalysisRow
from fieldlog.results import Results
from fieldlog.version import VERSION


def save_results(
    book: Logbook, experiment: str, inputs_digest: str, settings: dict[str, Any], results: Results
) -> None:
    """Store an analysis, unless it repeats the experiment's latest one.

    `inputs_digest` is `Logbook.digest`, taken in the snapshot in which the inputs were read.
    """
    analysis = AnalysisRow(
        experiment=experiment,
        version=VERSION,
        inputs_digest=inputs_digest,
        settings=settings,
        notes="\n".join(results.notes),
    )
    with book.atomic():
        if book.history(AnalysisRow, experiment=experiment)[-1:] == [analysis]:
            return
        analysis_id = book.save(analysis).id
        for table in ("results", "checks"):
            for position, item in enumerate(results.as_json()[table]):
                values = {**item, "analysis": analysis_id, "position": position}
                book.connection.execute(
                    f"INSERT INTO {table} ({', '.join(values)}) VALUES (:{', :'.join(values)})",
                    values,
                )
