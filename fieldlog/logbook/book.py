"""An open logbook: saves rows, and says which of them stand now."""

import hashlib
import json
import os
import platform
import re
import secrets
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Self, TypeVar, get_origin

from fieldlog.clock import Clock
from fieldlog.errors import FieldlogError
from fieldlog.logbook.connection import cannot_save, connect, disconnect
from fieldlog.logbook.rows import ROW_TYPES, AnalysisRow, NoteRow, Row, StandardRow

R = TypeVar("R", bound=Row)


def new_id() -> str:
    """An identity that no other laptop will give out."""
    return secrets.token_hex(8)


def laptop_name() -> str:
    return os.environ.get("FIELDLOG_LAPTOP") or platform.node() or "laptop"


class Logbook:
    """One connection to one study. Each thread uses its own: see `another`."""

    def __init__(
        self, path: Path, connection: sqlite3.Connection, clock: Clock, laptop: str
    ) -> None:
        self.path = path
        self.connection = connection
        self.clock = clock
        self.laptop = laptop

    @classmethod
    def open(
        cls,
        path: Path | str,
        *,
        create: bool = False,
        readonly: bool = False,
        clock: Clock | None = None,
        laptop: str | None = None,
    ) -> Self:
        path = Path(path)
        connection = connect(path, create=create, readonly=readonly, inspect=True)
        return cls(path, connection, clock or Clock(), laptop or laptop_name())

    def another(self, *, readonly: bool = False) -> Self:
        """A second connection with the same clock, for another thread. Close it there."""
        connection = connect(self.path, create=False, readonly=readonly, inspect=False)
        return type(self)(self.path, connection, self.clock, self.laptop)

    def close(self) -> None:
        disconnect(self.connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def atomic(self) -> Iterator[None]:
        """Commit all that is saved inside, or none of it. An inner block joins the outer one."""
        try:
            if self.connection.in_transaction:
                yield
                return
            self.connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.connection.commit()
            finally:
                self.connection.rollback()
        except sqlite3.OperationalError as error:
            raise cannot_save(self.path, error) from error

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Read as of one instant, whatever others write meanwhile. Save nothing inside."""
        if self.connection.in_transaction:
            yield
            return
        self.connection.execute("BEGIN")
        try:
            yield
        finally:
            self.connection.rollback()

    def save(self, row: R, *, laptop: str | None = None) -> R:
        """Commit a row, replacing any with its key. Saying again what stands adds nothing.

        The experiment and site that it names are made if need be. Give `laptop` when restating
        a time that another laptop's clock read.
        """
        with self.atomic():
            key = {name: getattr(row, name) for name in row.KEY}
            standing = _standing(self.history(type(row), **key)) if key else []
            if standing == [row]:
                return standing[0]
            row = replace(
                row,
                id=new_id(),
                entered_utc_s=self.clock.now_s(),
                utc_offset_s=self.clock.utc_offset_s(),
                laptop=laptop or self.laptop,
                replaces=" ".join(old.id for old in standing),
            )
            for column in ("experiment", "site"):
                if (name := getattr(row, column, None)) is not None:
                    self.connection.execute(f"INSERT OR IGNORE INTO {column}s VALUES (?)", [name])
            values = {name: getattr(row, name) for name in _READERS[type(row)]}
            self.connection.execute(
                f"INSERT INTO {row.TABLE} ({', '.join(values)}) "
                f"VALUES ({', '.join('?' * len(values))})",
                [_stored(value) for value in values.values()],
            )
        return row

    def save_all(self, rows: Iterable[Row]) -> None:
        with self.atomic():
            for row in rows:
                self.save(row)

    def history(self, kind: type[R], /, **where: object) -> list[R]:
        """Every row with the given values, replaced or not, oldest first."""
        readers = _READERS[kind]
        condition = " AND ".join(f"{name} IS ?" for name in where) or "1"
        cursor = self.connection.execute(
            f"SELECT {', '.join(readers)} FROM {kind.TABLE} WHERE {condition} "
            "ORDER BY entered_utc_s, laptop, rowid",
            list(where.values()),
        )
        return [
            kind(**{n: read(v) for (n, read), v in zip(readers.items(), values, strict=True)})
            for values in cursor
        ]

    def versions(self, kind: type[R], /, **where: object) -> list[list[R]]:
        """For each key, the rows that nothing replaces. More than one comes only from a merge."""
        groups: dict[object, list[R]] = {}
        for row in self.history(kind, **where):
            key = tuple(getattr(row, name) for name in kind.KEY) or row.id
            groups.setdefault(key, []).append(row)
        return [sorted(_standing(rows), key=_entry_order) for rows in groups.values()]

    def current(self, kind: type[R], /, **where: object) -> list[R]:
        """The rows that stand, in the order their keys first appeared.

        Of rows in conflict the one entered last stands in until the user settles it.
        """
        keyed = {name: value for name, value in where.items() if name in kind.KEY or not kind.KEY}
        rows = (versions[-1] for versions in self.versions(kind, **keyed))
        return [row for row in rows if all(getattr(row, k) == v for k, v in where.items())]

    def get(self, kind: type[R], /, **key: object) -> R | None:
        """The row that stands for one key."""
        return next(iter(self.current(kind, **key)), None)

    def experiments(self) -> list[str]:
        names = [name for (name,) in self.connection.execute("SELECT name FROM experiments")]
        return sorted(names, key=natural_order)

    def choose_experiments(self, name: str | None) -> list[str]:
        """The one named, or else all of them; at least one."""
        names = self.experiments()
        if not names:
            raise FieldlogError(
                f"{self.path} holds no experiment.", "Set one up in the app, or import a file."
            )
        if name is not None and name not in names:
            raise FieldlogError(
                f"{self.path} has no experiment {name!r}.", f"Choose from: {', '.join(names)}."
            )
        return names if name is None else [name]

    def choose_experiment(self, name: str | None) -> str:
        """The one named, or else the only one."""
        names = self.choose_experiments(name)
        if len(names) > 1:
            raise FieldlogError(
                f"{self.path} holds several experiments.",
                f"Name one with --experiment: {', '.join(names)}.",
            )
        return names[0]

    def digest(self, experiment: str) -> str:
        """Changes whenever anything that an analysis of the experiment could read does."""
        queries = [
            f"SELECT id FROM {kind.TABLE} WHERE experiment = :name"
            for kind in ROW_TYPES
            if kind not in (AnalysisRow, NoteRow, StandardRow)
        ] + [
            """SELECT standards.id FROM standards JOIN bench_runs USING (run)
            WHERE experiment = :name""",
            """SELECT recording || (SELECT max(sequence) FROM trace
                WHERE trace.recording = recordings.recording)
            FROM recordings WHERE experiment = :name AND site IS NOT NULL""",
        ]
        ids = self.connection.execute(f"{' UNION '.join(queries)} ORDER BY 1", {"name": experiment})
        return hashlib.sha256(repr(ids.fetchall()).encode()).hexdigest()[:16]

    def remember(self, name: str, value: str) -> None:
        """Keep where the app stood. Unlike rows, this is overwritten, and is not merged."""
        with self.atomic():
            self.connection.execute("REPLACE INTO app_state VALUES (?, ?)", [name, value])

    def recall(self, name: str) -> str | None:
        cursor = self.connection.execute("SELECT value FROM app_state WHERE name = ?", [name])
        return next((value for (value,) in cursor), None)


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts `run 2` before `run 10`."""
    return [int(p) if i % 2 else p.casefold() for i, p in enumerate(re.split(r"(\d+)", name))]


def _entry_order(row: Row) -> tuple[float, str]:
    return row.entered_utc_s, row.id


def _standing(rows: Sequence[R]) -> list[R]:
    replaced = {old for row in rows for old in row.replaces.split()}
    return [row for row in rows if row.id not in replaced]


def _stored(value: object) -> object:
    return json.dumps(value, sort_keys=True, allow_nan=False) if isinstance(value, dict) else value


def _unchanged(value: object) -> object:
    return value


def _readers(kind: type[Row]) -> dict[str, Callable[[Any], Any]]:
    """Each column, with what turns its stored value back into the field's."""
    special: dict[object, Callable[[Any], Any]] = {bool: bool, dict: json.loads}
    return {f.name: special.get(get_origin(f.type) or f.type, _unchanged) for f in fields(kind)}


_READERS = {kind: _readers(kind) for kind in ROW_TYPES}
