"""`fieldlog simulate`"""

import itertools
import time

import click

from fieldlog.cli.options import quantity
from fieldlog.cli.stopping import until_stopped
from fieldlog_simulator import DEVICES, FAULTS, Fluorometer, Simulator, Stream

_STREAM = Stream(discharge_m3_s=0.1, velocity_m_s=0.5, dispersion_m2_s=0.5, background_ug_l=0.1)
_MASS_KG, _DISTANCE_M, _RELEASE_EVERY_S = 16e-6, 30.0, 150.0
_HEAD_START_S = 20.0  # so that the first cloud arrives within moments
_SPELL_S = 15.0
_STANDING_FAULTS = ("torn", "noise", "wrong-baud", "late-reply")


@click.command("simulate")
@click.option(
    "--driver", type=click.Choice(list(DEVICES)), default="line", help="The protocol to speak."
)
@click.option(
    "--interval",
    "interval_s",
    type=quantity("time"),
    default="1s",
    show_default=True,
    help="Between lines, where the instrument sets its own pace.",
)
@click.option(
    "--fault",
    "faults",
    type=click.Choice(list(FAULTS)),
    multiple=True,
    help="Cause a fault; repeatable. endless, silent and unplug come and go every 15 s.",
)
@click.option("--seed", type=int, default=0, help="For the noise.")
@click.option("--duration", "duration_s", type=quantity("time"), help="Stop after this long.")
def command(
    driver: str, interval_s: float, faults: tuple[str, ...], seed: int, duration_s: float | None
) -> None:
    """Serve a simulated fluorometer on a port, whose name is the first line printed.

    It stands in a small stream, and a dye cloud passes every 150 s. Record it from another
    terminal with 'fieldlog log', or give its port to the app. Ctrl+C stops it.

    \b
    Example:
      fieldlog simulate --driver line --duration 1s
    """
    if interval_s < 0.001:
        raise click.BadParameter("The shortest is 1ms.", param_hint="--interval")
    started_s, started_utc_s = time.monotonic(), time.time()

    def concentration_ug_l(now_s: float) -> float:
        elapsed_s = (now_s - started_utc_s + _HEAD_START_S) % _RELEASE_EVERY_S
        return _STREAM.concentration_ug_l(_MASS_KG, _DISTANCE_M, elapsed_s)

    def now_s() -> float:
        return started_utc_s + time.monotonic() - started_s

    meter = Fluorometer(now_s, seed=seed)
    meter.follow(concentration_ug_l)
    spells = itertools.cycle([[f for f in faults if f in _STANDING_FAULTS], faults])
    # Only a socket comes back under the name that was printed.
    simulator = Simulator(
        meter, now_s, driver, interval_s=interval_s, socket="unplug" in faults, seed=seed
    )
    with until_stopped() as stopped, simulator:
        simulator.set_faults(*next(spells))
        click.echo(simulator.port)
        for fault in faults:
            click.echo(f"Fault {fault}: {FAULTS[fault]}.", err=True)
        click.echo(
            f"Record it with: fieldlog log trial.db --driver {driver} --port {simulator.port}",
            err=True,
        )
        change_s = _SPELL_S
        while not stopped() and (age_s := time.monotonic() - started_s) < (duration_s or 1e30):
            if age_s >= change_s:
                simulator.set_faults(*next(spells))
                change_s += _SPELL_S
            time.sleep(0.05)
