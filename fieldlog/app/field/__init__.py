"""The Field page, and the bell that rings on every page."""
