"""Oak Creek: fitted models

Two conductivity loggers 92 m apart, with the automatic background, against a separate script.
"""

from tests.analysis.clouds import raises, within
from tests.validation.other_streams import analysed

TARGETS = {
    "hayami": {"velocity": 0.0488, "dispersion": 0.143, "misfit": 0.0143},
    "dead-zone": {
        "velocity": 0.0526,
        "dispersion": 0.093,
        "storage_ratio": 0.16,
        "exchange_rate": 2.7e-4,
        "misfit": 0.0012,
    },
}


def figures():
    results = analysed("oak-creek-4.csv", *TARGETS, site=(("upper", 0), ("lower", 92)))
    for method, targets in TARGETS.items():
        for quantity, target in targets.items():
            what = f"`{method}` {quantity.replace('_', ' ')} (SI)"
            yield within(what, results.value(method, quantity), target, 0.1)
    yield raises("The verdict on dead zones", results, "dead-zones-matter", "lower")
