"""The recorder that `fieldlog log` and the app share. It depends on no screen."""

from fieldlog.workflows.recorder.feed import Feed
from fieldlog.workflows.recorder.recorder import Recorder
from fieldlog.workflows.recorder.source import Source

__all__ = ["Feed", "Recorder", "Source"]
