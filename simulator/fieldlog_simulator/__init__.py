"""A simulated stream and fluorometer, served as a device on the far end of a real port."""

from fieldlog_simulator.devices import DEVICES
from fieldlog_simulator.faults import FAULTS
from fieldlog_simulator.fluorometer import Fluorometer
from fieldlog_simulator.simulator import Simulator
from fieldlog_simulator.stream import Stream

__all__ = ["DEVICES", "FAULTS", "Fluorometer", "Simulator", "Stream"]
