"""Worked examples that ship with the package, one to a folder."""
