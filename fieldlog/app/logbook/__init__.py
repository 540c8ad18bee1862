"""The Logbook page, and the automatic backups."""
