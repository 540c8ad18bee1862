"""Data on their way out of a logbook: its tables, and files saved safely."""
