"""One protocol a module."""
