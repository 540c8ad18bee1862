"""The Serial page."""
