"""The errors of fitted parameters, carried through the least-squares solution to first order."""

from collections.abc import Iterator

import numpy as np

from fieldlog.analysis.models.inflow import Upstream
from fieldlog.analysis.models.leftover import Leftover
from fieldlog.analysis.models.stretch import Comparison
from fieldlog.analysis.uncertain import Source
from fieldlog.domain import Floats


def influence(slopes: Floats) -> Floats:
    """How each parameter's logarithm (rows) answers a change in each residual (columns).

    This is -(JᵀJ)⁻¹Jᵀ. A mix of parameters that the residuals do not feel gets a vast answer, where
    a pseudo-inverse would give it none and so call it exact.
    """
    sizes = np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-30)
    left, singular, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    answers: Floats = -(left / np.maximum(singular, 1e-12)) @ right / sizes
    return answers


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
    noise = observed.noise._replace(freedom=left.noise_freedom)
    yield noise, by_value * observed.noise_sd * left.noise_scale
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
