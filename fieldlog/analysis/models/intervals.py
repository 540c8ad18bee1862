"""The errors of fitted parameters, carried through the least-squares solution to first order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldlog.analysis.models.inflow import Upstream
from fieldlog.analysis.models.stretch import Comparison
from fieldlog.analysis.uncertain import Source
from fieldlog.domain import Floats

_ARITHMETIC_MISFIT = 1e-10  # what the series' own error may come to


@dataclass(frozen=True)
class Leftover:
    """What a fit leaves over on one stretch, in the units of the misfit."""

    total: float  # of the points; the scatter of a long record about them is apart
    noise: float  # what the noise of the points would leave by itself
    freedom: float  # how many independent values the residuals amount to

    @property
    def systematic(self) -> float:
        """The part that noise does not account for, even on a somewhat unlucky day."""
        allowed = self.noise * (1 + np.sqrt(2 / self.freedom))
        return float(max(self.total - allowed, _ARITHMETIC_MISFIT))


def influence(slopes: Floats) -> Floats:
    """How each parameter's logarithm (rows) answers a change in each residual (columns).

    This is -(JᵀJ)⁻¹Jᵀ. A mix of parameters that the residuals do not feel gets a vast answer, where
    a pseudo-inverse would give it none and so call it exact.
    """
    sizes = np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-30)
    left, singular, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    answers: Floats = -(left / np.maximum(singular, 1e-12)) @ right / sizes
    return answers


def leftover(
    comparison: Comparison, residuals: Floats, slopes: Floats, answers: Floats
) -> Leftover:
    observed = comparison.observed
    leverage = np.clip(-(slopes * answers).sum(axis=0), 0.0, 1.0)
    noise = float((1 - leverage) @ (comparison.weights * observed.noise_sd) ** 2)
    spare = residuals.size - float(leverage.sum()) - 1  # the area takes one
    freedom = max(min(independent_values(residuals), spare), 1.0)
    return Leftover(float(residuals @ residuals), noise, freedom)


def independent_values(residuals: Floats) -> float:
    """How many residuals are of any size, over how many in a row move together.

    The first is 3 (Σr²)² / Σr⁴, which is the count itself for even Gaussian noise. The second is
    the autocorrelation summed out to its first zero on each side. A wrong model leaves a few broad
    lobes, and so a few independent values, however densely the curve was sampled.
    """
    if not residuals.any():
        return float(residuals.size)
    scaled = residuals / np.abs(residuals).max()
    together = np.correlate(scaled, scaled, "full")[scaled.size - 1 :]
    sizeable = min(3 * together[0] ** 2 / (scaled**4).sum(), scaled.size)
    first_zero = int(np.argmax(np.append(together, 0.0) <= 0))
    return float(sizeable / (2 * together[:first_zero].sum() / together[0] - 1))


def errors(
    comparison: Comparison, row: Floats, slopes: Floats, answers: Floats, left: Leftover
) -> Iterator[tuple[Source, Floats]]:
    """What each source of error on one stretch does to the logarithms of the free parameters.

    `slopes` are those of the residuals by every parameter, held or free.
    """
    stretch, observed, response = comparison.stretch, comparison.observed, comparison.response
    curve, share = comparison.shape(row)
    weighted = answers * comparison.weights
    through_area = np.outer(weighted @ curve / share, observed.weights_s)

    by_value = through_area - weighted
    yield observed.noise, by_value * observed.noise_sd
    for source, pattern in observed.shared_errors.items():
        yield source, by_value @ pattern

    if isinstance(stretch.inflow, Upstream):
        by_curve = (weighted - through_area) * observed.area / share
        s, pull = response.pull(row, by_curve)
        yield from stretch.inflow.errors(s, response.origin_s, pull).items()

    by_length = answers @ (-np.array(response.model.length_powers) @ slopes)
    for source, error_m in stretch.length_m.errors.items():
        yield source, by_length * error_m / stretch.length_m.value

    # Each independent lobe that the fit could not remove shows how large were those that it did
    # remove, by moving the parameters.
    yield (
        Source("misfit", stretch.name, left.freedom),
        answers * np.sqrt(left.systematic / left.freedom),
    )
