"""What to record: an instrument, the way to reach it, and whose record it is."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import InstrumentRow, RecordingRow, SiteRow
from fieldlog_drivers import Driver, DriverConfig, Instrument, load_driver, load_instrument
from fieldlog_drivers.config import load_config


@dataclass(frozen=True)
class Source:
    """With no `site` it is the bench's. With no `instrument` no full scale applies."""

    driver: str
    port: str | None = None
    channel: int = 1
    config: DriverConfig = field(default_factory=DriverConfig)
    instrument: Instrument | None = None
    experiment: str | None = None
    site: str | None = None

    @classmethod
    def of(cls, row: InstrumentRow) -> "Source":
        if row.driver is None:
            raise FieldlogError(
                f"No instrument is chosen for {row.site or 'the bench'}.", "Choose one in Set-up."
            )
        return cls(
            row.driver,
            row.port,
            row.channel,
            load_config(Path(row.config)) if row.config else DriverConfig(),
            load_instrument(row.instrument) if row.instrument else None,
            row.experiment,
            row.site,
        )

    @property
    def name(self) -> str:
        return self.site or "bench"

    def make_driver(self) -> Driver:
        driver = load_driver(self.driver)(self.config, self.channel)
        if driver.needs_port and not self.port:
            raise FieldlogError(
                f"The {self.driver} driver needs a port.", "Name one; 'fieldlog ports' lists them."
            )
        return driver

    def recording_row(self, book: Logbook, recording: str) -> RecordingRow:
        """A restart at a site keeps the calibration that the same instrument had there."""
        row = RecordingRow(
            recording=recording,
            experiment=self.experiment,
            site=self.site,
            source=self.port or "keyboard",
            driver=self.driver,
            unit=self.instrument.unit if self.instrument else None,
            instrument_toml=self.instrument.toml if self.instrument else None,
            settings={"channel": self.channel, **self.config.changes()},
        )
        if self.site is None:
            return row
        earlier = book.current(
            RecordingRow,
            experiment=self.experiment,
            site=self.site,
            driver=self.driver,
            instrument_toml=row.instrument_toml,
        )
        for old in reversed(earlier):
            if old.settings.get("channel") == self.channel:
                return replace(
                    row,
                    ug_l_per_unit=old.ug_l_per_unit,
                    blank=old.blank,
                    calibration_sd_fraction=old.calibration_sd_fraction,
                )
        return row


def add_site(book: Logbook, source: Source) -> None:
    """Make the source's site part of its experiment, if it is not yet."""
    if source.experiment is None or source.site is None:
        return
    with book.atomic():
        if not book.get(SiteRow, experiment=source.experiment, site=source.site):
            book.save(SiteRow(experiment=source.experiment, site=source.site))
