"""A uniform stream whose discharge, velocity and dispersion are known."""

import math
from dataclasses import dataclass

_UG_L_PER_KG_M3 = 1e6
_STEPS = 1000
_SPREADS = 10  # standard deviations of the cloud, beyond which it is nothing


@dataclass(frozen=True)
class Stream:
    """Dead zones are on when both `storage_ratio` (As/A) and `exchange_rate_per_s` are above 0.

    The exchange rate is 1/τ of Davis et al. (2000): the rate at which a dead zone empties.
    """

    discharge_m3_s: float = 0.097
    velocity_m_s: float = 0.16
    dispersion_m2_s: float = 0.57
    background_ug_l: float = 0.03
    storage_ratio: float = 0.0
    exchange_rate_per_s: float = 0.0

    def concentration_ug_l(self, mass_kg: float, distance_m: float, elapsed_s: float) -> float:
        """What a bottle holds, background included, after a slug released at 0 m and 0 s."""
        if elapsed_s <= 0:
            return self.background_ug_l
        per_m = self._share_per_m(distance_m, elapsed_s)
        if self.storage_ratio > 0 and self.exchange_rate_per_s > 0:
            per_m = self._share_with_dead_zones_per_m(distance_m, elapsed_s)
        area_m2 = self.discharge_m3_s / self.velocity_m_s
        return self.background_ug_l + _UG_L_PER_KG_M3 * mass_kg * per_m / area_m2

    def _share_per_m(self, distance_m: float, moving_s: float) -> float:
        """Dye that has moved for so long lies in a normal curve about V t, of variance 2 K t."""
        sd_m = math.sqrt(2 * self.dispersion_m2_s * moving_s)
        score = (distance_m - self.velocity_m_s * moving_s) / sd_m
        return math.exp(-score * score / 2) / (sd_m * math.sqrt(math.tau))

    def _share_with_dead_zones_per_m(self, distance_m: float, elapsed_s: float) -> float:
        """Follows a molecule: it is caught at random, and each stay lasts an exponential time."""
        caught_per_s = self.storage_ratio * self.exchange_rate_per_s
        never_caught = math.exp(-caught_per_s * elapsed_s)
        share = never_caught * self._share_per_m(distance_m, elapsed_s)
        # The moving times at which the site lies within so many spreads of the cloud's centre.
        reach = _SPREADS * math.sqrt(2 * self.dispersion_m2_s)
        root = math.sqrt(reach**2 + 4 * self.velocity_m_s * distance_m)
        first_s, last_s = (((root + s * reach) / (2 * self.velocity_m_s)) ** 2 for s in (-1, 1))
        step_s = (min(last_s, elapsed_s) - first_s) / _STEPS
        for step in range(_STEPS if step_s > 0 else 0):
            moving_s = first_s + (step + 0.5) * step_s
            stays = (elapsed_s - moving_s) * self.exchange_rate_per_s
            chance_per_s = self.exchange_rate_per_s * _stay_density(caught_per_s * moving_s, stays)
            share += self._share_per_m(distance_m, moving_s) * chance_per_s * step_s
        return share


def _stay_density(catches: float, stays: float) -> float:
    """Sum over n ≥ 1 of Poisson(n; catches) × Gamma(stays; n), about its largest term."""
    likeliest = math.sqrt(catches * stays)
    width = 6 + 5 * math.sqrt(likeliest)
    log_catches, log_stays = math.log(catches), math.log(stays)
    return sum(
        math.exp(
            n * log_catches - catches - math.lgamma(n + 1)
            + (n - 1) * log_stays - stays - math.lgamma(n)
        )
        for n in range(max(1, int(likeliest - width)), int(likeliest + width))
    )  # fmt: skip
