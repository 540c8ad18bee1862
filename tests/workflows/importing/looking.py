import math


def curves(experiment):
    """Each site's (time, value) pairs, rounded, with None for no value."""
    return {
        series.site.name: [
            (round(float(t), 3), None if math.isnan(v) else round(float(v), 6))
            for t, v in zip(series.time_s, series.value, strict=True)
        ]
        for series in experiment.series
    }


def said(experiment):
    return " ".join(f"[{check.code}] {check.message}" for check in experiment.checks)
