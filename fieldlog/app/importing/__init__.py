"""The Import page: a data file's curves are shown before they are stored."""
