"""The headless demo against its own truth

`fieldlog demo --headless` for seeds 1 to 20. Each seed is another stream, and every reading goes
through the port, the recorder and the bench session. The worst error of the 20 is given: dilution
gauging at both sites, and Fischer's routing on whole curves.
"""

from fieldlog.analysis.settings import Settings
from fieldlog.workflows.analyze import analyze_book
from fieldlog.workflows.demo import EXPERIMENT, rehearse
from tests.support import Figure

TOLERANCES = {"discharge": 0.05, "velocity": 0.03, "dispersion": 0.10}
SLIP_CODES = ("range-suspect", "bottle-order")


def errors(results, truth):
    """For each quantity, the largest relative error among rows as `--json` prints them."""
    rows = [
        row
        for row in results
        if row["method"] in ("dilution", "routing")
        and (row["curve"], row["variant"]) == ("whole", None)
    ]
    return {
        name: max(abs(row["value"] / truth[name] - 1) for row in rows if row["quantity"] == name)
        for name in TOLERANCES
    }


def play(seed):
    with rehearse(None, seed) as rehearsal:
        rehearsal.play_field()
        rehearsal.play_bench()
        settings = Settings(methods=("dilution", "routing"))
        return analyze_book(rehearsal.book, EXPERIMENT, settings).as_json(), rehearsal.truth


def figures():
    played = [play(seed) for seed in range(1, 21)]
    found = [errors(printed["results"], truth) for printed, truth in played]
    for name, tolerance in TOLERANCES.items():
        worst = max(one[name] for one in found)
        yield Figure(
            f"Error in {name}", f"{worst:.1%}", f"within {tolerance:.0%}", worst <= tolerance
        )
    alarms = sum(c["code"] in SLIP_CODES for printed, _ in played for c in printed["checks"])
    yield Figure("Slips suspected where there were none", str(alarms))
