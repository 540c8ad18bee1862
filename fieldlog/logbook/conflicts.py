"""Facts on which merged logbooks disagree. Every version is kept until the user picks one."""

from dataclasses import dataclass, fields, replace
from typing import Any

from fieldlog.clock import local_time
from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import ROW_TYPES, BenchRunRow, FillRow, ReleaseRow, Row, StandardRow


@dataclass(frozen=True)
class Conflict:
    """Rows with one key, none of which replaces another. The last stands in meanwhile."""

    experiment: str | None
    versions: tuple[Row, ...]

    @property
    def subject(self) -> str:
        row = self.versions[0]
        key = (f"{name} {value}" for name in row.KEY if (value := getattr(row, name)) is not None)
        return f"{row.TABLE.replace('_', ' ')}: {', '.join(key)}"

    def difference(self, row: Row) -> str:
        """What this version says that the others do not."""
        return ", ".join(
            f"{f.name} {_shown(f.name, getattr(row, f.name), row)}"
            for f in fields(row)
            if f.compare and any(getattr(v, f.name) != getattr(row, f.name) for v in self.versions)
        )

    def as_json(self) -> dict[str, Any]:
        versions = [
            {"id": row.id, "laptop": row.laptop, "says": self.difference(row)}
            for row in self.versions
        ]
        return {"experiment": self.experiment, "subject": self.subject, "versions": versions}


def conflicts(book: Logbook) -> list[Conflict]:
    experiment_of_run = {run.run: run.experiment for run in book.history(BenchRunRow)}
    found = []
    for kind in (kind for kind in ROW_TYPES if kind.KEY):
        for versions in book.versions(kind):
            row = versions[-1]
            if any(version != row for version in versions):
                experiment = getattr(row, "experiment", None)
                if isinstance(row, StandardRow):
                    experiment = experiment_of_run.get(row.run)
                found.append(Conflict(experiment, tuple(versions)))
    return sorted(found, key=lambda conflict: conflict.subject)


def settle(book: Logbook, row_id: str) -> Conflict:
    """Keep one version, by a new row that replaces them all."""
    with book.atomic():
        for conflict in conflicts(book):
            for row in conflict.versions:
                if row.id == row_id:
                    # A stamp means nothing without the name of the laptop whose clock made it.
                    laptop = row.laptop if isinstance(row, FillRow | ReleaseRow) else None
                    book.save(replace(row, reason=f"kept {row.laptop}'s entry"), laptop=laptop)
                    return conflict
    raise FieldlogError(
        f"No conflict has a version {row_id!r}.", "Run 'fieldlog check' to list them."
    )


def _shown(name: str, value: object, row: Row) -> str:
    if name.endswith("utc_s") and isinstance(value, float):
        return f"{local_time(value, row.utc_offset_s):%Y-%m-%d %H:%M:%S}"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
