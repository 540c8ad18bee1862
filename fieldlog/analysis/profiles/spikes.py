"""Finds samples that cannot belong to the curve: a bubble, a leaf, a misread range."""

import numpy as np

from fieldlog.analysis.profiles.cloud import half_height, stands_out
from fieldlog.analysis.profiles.noise import RUN, cubic_weights, estimate_noise, runs
from fieldlog.analysis.profiles.samples import Mask, Samples
from fieldlog.domain import Floats

_DEVIATIONS = 6.0
_LEAST_SIZE = 0.02  # of the cloud's height: a smaller blip changes no answer
_LOGGER_REACH = 5  # a logger's spike may last this many samples


def find_spikes(samples: Samples) -> Mask:
    """The samples far beyond both the noise and the bend of the curve around them."""
    none = np.zeros(len(samples), dtype=bool)
    if len(samples) < 2 * RUN:
        return none
    if len(samples) > 20 * _LOGGER_REACH:
        median = _running_median(samples.value, _LOGGER_REACH)
        peak, base, left, right = half_height(median)
        # Otherwise the "spike" may be the cloud itself, and the "cloud" a slow background.
        dwarfed = median[peak] - base < 0.02 * (samples.value.max() - base)
        if right - left >= 6 * _LOGGER_REACH and not dwarfed:
            spikes = _bursts(samples, median, base)
            if stands_out(samples[~spikes]):
                return spikes
    return _lone_spikes(samples)


def _running_median(value: Floats, reach: int) -> Floats:
    padded = np.pad(value, reach, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    pieces = np.array_split(windows, 1 + len(windows) // 50_000)
    return np.concatenate([np.sort(piece, axis=1)[:, reach] for piece in pieces])


def _bursts(samples: Samples, median: Floats, base: float) -> Mask:
    """Hampel's test, for a cloud that is many samples wide."""
    height = median - base
    departure = np.abs(samples.value - median)
    around = np.pad(median, _LOGGER_REACH, mode="edge")
    change = np.abs(around[2 * _LOGGER_REACH :] - around[: -2 * _LOGGER_REACH])
    suspect = (departure > _LEAST_SIZE * height.max()) & (departure > change)
    if not suspect.any():
        return np.asarray(suspect)
    noise = estimate_noise(samples, base)
    # Differences miss noise that is smooth from one sample to the next; this does not.
    scatter = np.maximum(noise.sd(height), np.quantile(departure, 0.68))
    return np.asarray(suspect & (departure > _DEVIATIONS * scatter))


def _lone_spikes(samples: Samples) -> Mask:
    """Single samples that turn back on their neighbours and lie far from the cubic through them."""
    time_s, value = samples.time_s, samples.value
    median = _running_median(value, 1)
    peak, base, left, right = half_height(median)
    noise = estimate_noise(samples, base)
    least = _LEAST_SIZE * (median[peak] - base)

    weights, five = cubic_weights(time_s), runs(value)
    residual = np.einsum("ij,ij->j", weights, five)
    departure = residual / weights[2]
    share = (time_s[2:-2] - time_s[1:-3]) / (time_s[3:-1] - time_s[1:-3])
    bend = five[2] - departure - (five[1] + share * (five[3] - five[1]))
    size = np.abs(residual)
    spikes = np.zeros(len(value), dtype=bool)
    spikes[2:-2] = (
        ((five[2] - five[1]) * (five[2] - five[3]) > 0)
        & (np.abs(five[2] - median[2:-2]) > least)
        & (size > _DEVIATIONS * noise.sd(np.maximum(five[1], five[3]) - base))
        & (np.abs(departure) > 5 * np.abs(bend))
        & (size >= runs(np.pad(size, 2)).max(axis=0))
    )
    for end, inward in ((0, [1, 2, 3]), (1, [0, 2, 3]), (-1, [-2, -3, -4]), (-2, [-1, -3, -4])):
        level = value[inward].mean()
        limit = max(least, _DEVIATIONS * noise.sd(level - base), 5 * np.ptp(value[inward]))
        spikes[end] = value[end] - level > limit
    if right - left < 4:  # so sharp a cloud has a peak that looks like a spike
        spikes[max(left - 1, 0) : right + 2] = False
    return spikes
