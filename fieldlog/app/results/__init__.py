"""The Results page, and the reader that it shares with the Study page."""
