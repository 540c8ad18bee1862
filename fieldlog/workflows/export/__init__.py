"""Data on their way out of a logbook: its tables, and files saved safely."""

TABLES = ("results", "checks", "profiles", "bottles", "readings", "standards", "trace")
FORMATS = ("csv", "json", "xlsx")
