"""What goes to the river on paper: field sheets and bottle labels, each as one HTML file."""

from fieldlog.report.sheets.field import write_sheets
from fieldlog.report.sheets.labels import write_labels

__all__ = ["write_labels", "write_sheets"]
