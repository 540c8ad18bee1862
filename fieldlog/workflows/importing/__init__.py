"""Other people's data files: previewed, read for analysis, or stored in a logbook."""

from fieldlog.workflows.importing.experiment import read_experiment, read_with_calibration
from fieldlog.workflows.importing.options import ReadOptions

__all__ = ["ReadOptions", "read_experiment", "read_with_calibration"]
