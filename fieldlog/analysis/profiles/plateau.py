"""The plateau of a constant-rate injection, and the time at which the rise is half done."""

from dataclasses import dataclass

import numpy as np

from fieldlog.analysis.profile import Profile
from fieldlog.analysis.profiles import faults
from fieldlog.analysis.profiles.background import Baseline, Level, level_before
from fieldlog.analysis.profiles.cloud import Cloud
from fieldlog.analysis.profiles.samples import Doubts, Samples, Trend, first_true
from fieldlog.analysis.settings import Background
from fieldlog.analysis.uncertain import Source, Uncertain, measured
from fieldlog.domain import Release, Series

_LEVEL = 0.05  # of its height: the most that a plateau may change across its later part


@dataclass(frozen=True, eq=False)
class Plateau:
    profile: Profile  # the record up to the end of the plateau
    baseline: Baseline
    height: Uncertain  # above the background
    half_time_s: Uncertain | None  # None if the record starts above half height
    start_s: float  # of the samples that give the height


def find_plateau(
    series: Series, cloud: Cloud, rule: Background, release: Release, doubts: Doubts
) -> Plateau | None:
    """The plateau, or None if the curve is to be treated as a slug's.

    A drip that stops before the curve levels off is a slug whose release took time. A record that
    ends on a level, with nothing said about the release, can only be a drip's.
    """
    bins = cloud.bins
    ends_high = cloud.last == len(bins) - 1
    dripping = release.rate_kg_s is not None
    if not dripping and (not ends_high or (release.mass_kg and not release.duration_s)):
        return None
    steady, level = _steady_part(cloud)
    if not level and (not dripping or (release.duration_s and not ends_high)):
        return None
    trend = Trend.of(steady)
    change = abs(trend.slope) * float(np.ptp(steady.time_s))

    baseline = _baseline(cloud, rule, doubts)
    if trend.level <= baseline.levels[0].value:
        return None
    if not level:
        doubts.add(
            "no-plateau",
            "The curve does not stay level for long. If it was still to rise, discharge reads "
            "high and travel time short.",
        )
    name = series.site.name
    record = bins[: bins.index(steady.time_s[-1]) + 1]
    errors = baseline.errors(name, record.time_s)
    net = record.value - baseline.levels[0].value
    profile = Profile(
        site=series.site,
        time_s=record.time_s,
        value=net,
        unit=series.unit,
        noise_sd=cloud.noise.sd(net),
        noise_freedom=cloud.noise.freedom,
        shared_errors={source: -part for source, part in errors.items()},
        calibration_sd_fraction=series.calibration_sd_fraction,
        background=Uncertain(baseline.levels[0].value, {s: float(p[0]) for s, p in errors.items()}),
    )
    faults.check_over_range(series, profile, doubts)
    shares = (record.time_s >= steady.time_s[0]) / len(steady)
    still_moving = change if abs(trend.slope) > 3 * trend.slope_sd else 0.0
    height = profile.propagate(shares @ net, shares)
    height += measured(0.0, still_moving, Source("plateau", name))
    return Plateau(profile, baseline, height, _half_time(profile, height), float(steady.time_s[0]))


def _steady_part(cloud: Cloud) -> tuple[Samples, bool]:
    """The later half of the curve's top, and whether it is long and level enough for a plateau."""
    bins = cloud.bins
    noise = float(cloud.noise.sd(cloud.height))
    top = np.flatnonzero(
        bins.value > cloud.base + 0.9 * cloud.height - min(2 * noise, 0.1 * cloud.height)
    )
    start_s, end_s = bins.time_s[top[[0, -1]]]
    rise_s = start_s - bins.time_s[max(cloud.first - 1, 0)]
    # A curve that has begun to fall must have been flat for longer than any slug's top is.
    fallen = bins.value[-1] < bins.value[cloud.peak] - 0.01 * cloud.height - 5 * noise
    lasting = end_s - start_s > (2.0 if fallen else 0.6) * rise_s
    if fallen:
        end_s -= min(rise_s, (end_s - start_s) / 4)
    steady = bins[(bins.time_s >= (start_s + end_s) / 2) & (bins.time_s <= end_s)]
    if len(steady) < 3:
        return bins[max(min(cloud.peak - 1, len(bins) - 3), 0) :][:3], False
    trend = Trend.of(steady)
    change = (abs(trend.slope) - 2 * trend.slope_sd) * np.ptp(steady.time_s)
    return steady, bool(lasting and change < _LEVEL * cloud.height)


def _baseline(cloud: Cloud, rule: Background, doubts: Doubts) -> Baseline:
    last = len(cloud.bins) - 1
    if rule == "none" or not isinstance(rule, str):
        level = Level(0.0 if rule == "none" else float(rule))
        return Baseline((level,), 0, last, "none" if rule == "none" else "as given")
    if rule in ("after", "both"):
        message = f"A plateau's background is taken from before the rise, not as {rule!r}."
        doubts.add("not-applied", message, "info")
    if before := level_before(cloud):
        return Baseline((before,), 0, last, "before arrival")
    doubts.add(
        "background-uncertain",
        "No run of samples shows the background, so the lowest sample stands in for it. "
        "Give the background if you know it.",
    )
    lowest = Level(float(cloud.bins.value.min()), sd=0.05 * cloud.height)
    return Baseline((lowest,), 0, last, "lowest sample", guessed=True)


def _half_time(profile: Profile, height: Uncertain) -> Uncertain | None:
    above = first_true(profile.value >= height.value / 2)
    if not above:
        return None
    pair = [above - 1, above]
    (low, high), (early_s, late_s) = profile.value[pair], profile.time_s[pair]
    share = (height.value / 2 - low) / (high - low)
    gradient = np.zeros_like(profile.value)
    gradient[pair] = 1 - share, share
    pace = float((late_s - early_s) / (high - low))
    curve = profile.propagate(height.value / 2, gradient)
    return (height / 2 - curve) * pace + float(early_s + share * (late_s - early_s))
