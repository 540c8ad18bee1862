"""The SQLite file that holds one study."""
