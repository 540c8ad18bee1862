"""Finds a driver by name: ours, or one that another package offers by entry point."""

from importlib.metadata import entry_points
from pkgutil import resolve_name

from fieldlog_drivers.driver import Driver
from fieldlog_drivers.errors import DriverError

ENTRY_POINT_GROUP = "fieldlog.drivers"
_BUILT_IN = {
    "manual": "manual:ManualDriver",
    "line": "line:LineDriver",
    "scpi": "scpi:ScpiDriver",
    "dataq": "dataq:DataqDriver",
    "turner-c": "turner_c:TurnerCDriver",
    "eco": "eco:EcoDriver",
}


def driver_names() -> list[str]:
    """Ours, then the plug-ins'. No plug-in is imported."""
    return [*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - _BUILT_IN.keys())]


def load_driver(name: str) -> type[Driver]:
    if name in _BUILT_IN:
        built_in: type[Driver] = resolve_name(f"fieldlog_drivers.protocols.{_BUILT_IN[name]}")
        return built_in
    offered = entry_points(group=ENTRY_POINT_GROUP)
    if name not in offered.names:
        raise DriverError(
            f"There is no driver {name!r}.", f"Choose from: {', '.join(driver_names())}."
        )
    remedy = "Upgrade or remove the package that it came with."
    try:
        kind = offered[name].load()
    except Exception as error:
        raise DriverError(f"The {name} driver cannot be loaded ({error!r}).", remedy) from error
    if not (isinstance(kind, type) and issubclass(kind, Driver)):
        raise DriverError(f"The {name} plug-in is not a fieldlog_drivers.Driver.", remedy)
    return kind
