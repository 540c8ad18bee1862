"""A serial port or `socket://` URL as a stream of bytes, with pyserial's traps covered."""

import errno
import os
import select
from contextlib import suppress
from pathlib import Path
from typing import Any

import serial

from fieldlog_drivers.driver import Driver
from fieldlog_drivers.errors import DriverError

WAIT_S = 0.05
_READ_BYTES = 65536
_MOST_STALE_READS = 32


class LinkLost(Exception):
    """The port has gone. pyserial says so with any of four types, and stays `is_open`."""


class Link:
    """An open port, held exclusively."""

    def __init__(self, port: str, driver: Driver) -> None:
        config = driver.config
        if _is_own_terminal(port):
            raise DriverError(f"{port} is this terminal.", "Choose the instrument's port.")
        try:
            self._serial: Any = serial.serial_for_url(
                port,
                baudrate=driver.baud,
                bytesize=config.data_bits,
                parity=config.parity[0].upper(),
                stopbits=config.stop_bits,
                xonxoff=config.handshake == "xon-xoff",
                rtscts=config.handshake == "rts-cts",
                dsrdtr=config.handshake == "dsr-dtr",
                timeout=WAIT_S,
                write_timeout=1,
                exclusive=True,
                do_not_open=True,
            )
            self._is_socket = port.lower().startswith("socket://")
            # With a file descriptor we wait ourselves: a read that waits loses what it has
            # gathered if the cable is pulled meanwhile.
            self._selectable = self._is_socket or (os.name == "posix" and "://" not in port)
            if self._selectable:
                self._serial.timeout = 0
                # Opening would discard unseen the bytes that show whether a line is under way.
                for flush in ("reset_input_buffer", "_reset_input_buffer"):
                    setattr(self._serial, flush, lambda: None)
            self._serial.open()
        except Exception as error:
            raise _cannot_open(port, error) from error

    def take_stale(self) -> bytes:
        """The last of what was sent before the port was opened, at times that nobody knows."""
        stale = b""
        if self._selectable and not self._is_socket:
            for _ in range(_MOST_STALE_READS):
                if not (data := self.read(wait_s=0)):
                    break
                stale = data
        return stale

    def read(self, wait_s: float = WAIT_S) -> bytes:
        """Whatever has arrived, waiting briefly if nothing has."""
        try:
            if not self._selectable:
                return bytes(self._serial.read(self._serial.in_waiting or 1))
            ready = select.select([self._serial], [], [], wait_s)[0]
            return bytes(self._serial.read(_READ_BYTES)) if ready else b""
        except Exception as error:
            raise LinkLost from error

    def write(self, data: bytes) -> None:
        try:
            # A handshake that blocks shows as an instrument that does not answer.
            with suppress(serial.SerialTimeoutException):
                self._serial.write(data)
        except Exception as error:
            raise LinkLost from error

    def close(self) -> None:
        with suppress(Exception):
            self._serial.close()


def _is_own_terminal(port: str) -> bool:
    """A simulator's port that a logbook remembers may since have been given to a terminal."""
    with suppress(OSError, ValueError):
        return (
            os.name == "posix" and os.isatty(0) and os.path.samestat(os.fstat(0), Path(port).stat())
        )
    return False


def _cannot_open(port: str, error: Exception) -> DriverError:
    number, text = getattr(error, "errno", None), str(error)
    listed = "Check the cable, and see 'fieldlog ports'."
    # Windows has no other word for a port in use than "Access is denied".
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in text:
        return DriverError(
            f"{port} is in use by another program.", "Close it: it may be a second fieldlog."
        )
    if number == errno.EACCES:
        return DriverError(
            f"No permission to open {port}.", "On Linux, join the dialout group and log in again."
        )
    if number in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError" in text:
        return DriverError(f"There is no port {port}.", listed)
    if "://" in port:
        return DriverError(
            f"Cannot connect to {port}.",
            "Check that it is being served, and written like socket://127.0.0.1:7777.",
        )
    return DriverError(f"{port} cannot be opened as a serial port with these settings.", listed)
