"""The Gas page."""
