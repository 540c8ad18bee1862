"""Takes in another logbook. Rows never change, so a merge is a union: order cannot matter."""

from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import ROW_TYPES

# Parents before the tables that refer to them.
TABLES = ("experiments", "sites", *(k.TABLE for k in ROW_TYPES), "trace", "results", "checks")


def merge(book: Logbook, other: Logbook) -> dict[str, int]:
    """Add the rows that only `other` has, all or none. Returns how many, for each table."""
    added = {}
    with other.snapshot(), book.atomic():
        for table in TABLES:
            if count := _merge_table(book, other, table):
                added[table] = count
    return added


def _merge_table(book: Logbook, other: Logbook, table: str) -> int:
    columns = book.connection.execute("SELECT name, pk FROM pragma_table_info(?)", [table])
    names, in_key = zip(*columns, strict=True)
    key = [name for name, is_key in zip(names, in_key, strict=True) if is_key]
    same = " AND ".join(f"{name} IS excluded.{name}" for name in names)
    order = " ORDER BY rowid" if key == ["id"] else ""
    before = book.connection.total_changes
    try:
        # A row that both have is skipped. One that differs trips the trigger against updates.
        book.connection.executemany(
            f"""INSERT INTO {table} ({", ".join(names)}) VALUES ({", ".join("?" * len(names))})
            ON CONFLICT ({", ".join(key)}) DO UPDATE SET {key[0]} = {key[0]} WHERE NOT ({same})""",
            other.connection.execute(f"SELECT {', '.join(names)} FROM {table}{order}"),
        )
    except book.connection.IntegrityError:
        raise FieldlogError(
            f"The {table} table of {other.path} does not agree with {book.path}: one of them was "
            "changed outside fieldlog. Nothing was merged.",
            "Run 'fieldlog check' on both, and merge a backup instead.",
        ) from None
    return book.connection.total_changes - before
