"""An analogue filter fluorometer like the Turner Model 10, with its habits."""

import math
import random
import threading
from collections.abc import Callable

RANGES = {"MS": 1.0, "x3.16": 3.16, "x10": 10.0, "x31.6": 31.6}
FULL_SCALE = 10.0
PINNED = 10.6  # where the needle stops
UG_L_PER_DIVISION = 0.51  # on MS, at room temperature, with a warm lamp
ROOM_C = 20.0

_BLANK = 0.004  # on MS
_LAG_S = 1.0
_COLD_LAMP_LOSS, _LAMP_WARMING_S = 0.12, 600.0
_CHAMBER_C, _SAMPLE_WARMING_S = 28.0, 900.0
_LOSS_PER_C = 0.026
_FLICKER_S = 0.4  # how long the room's light holds still while hands move over the open shield
_STEP_S = 0.2
_MEMORY_S = 30 * _LAG_S


class Fluorometer:
    """Reads in meter divisions. Any thread may work it. It starts on MS, closed and empty."""

    def __init__(
        self, now_s: Callable[[], float], *, seed: int = 0, switched_on_s: float = -math.inf
    ) -> None:
        """By default the lamp is already warm; give `switched_on_s` for a cold start."""
        self._now_s, self._seed, self._switched_on_s = now_s, seed, switched_on_s
        self._noise = random.Random(seed)
        self._lock = threading.RLock()
        self.range = "MS"
        self._started_s = self._updated_s = self._inserted_s = now_s()
        self._closes_s = -math.inf
        self._concentration_ug_l: Callable[[float], float] = lambda _: 0.0
        self._inserted_c, self._flowing = ROOM_C, False
        self._needle = _BLANK

    def take_out(self) -> None:
        """Lift the light shield. The room's light throws the needle about until `put_in`."""
        with self._lock:
            self._update()
            self._closes_s = math.inf

    def put_in(
        self, concentration_ug_l: float, temperature_c: float = ROOM_C, handling_s: float = 3.0
    ) -> None:
        """Change the sample. The shield is off from now until `handling_s` has passed."""
        with self._lock:
            self._closes_s = self._inserted_s = self._update() + handling_s
            self._concentration_ug_l = lambda _: concentration_ug_l
            self._inserted_c, self._flowing = temperature_c, False

    def follow(
        self, concentration_ug_l: Callable[[float], float], temperature_c: float = ROOM_C
    ) -> None:
        """Pump a stream through it, whose concentration is this function of the clock."""
        with self._lock:
            self._update()
            self._closes_s = -math.inf
            self._concentration_ug_l = concentration_ug_l
            self._inserted_c, self._flowing = temperature_c, True

    def set_range(self, label: str) -> None:
        """Turn the knob to one of `RANGES`."""
        if label not in RANGES:
            raise ValueError(f"the knob has no range {label!r}")
        with self._lock:
            self._update()
            self.range = label

    @property
    def changing(self) -> bool:
        """Whether the shield is off."""
        return self._now_s() < self._closes_s

    @property
    def temperature_c(self) -> float:
        return self._temperature_c(self._now_s())

    def true_value(self) -> float:
        """What the sample would read now, with no lag, noise, stray light or end stop."""
        with self._lock:
            return self._steady(self._now_s())

    def read(self) -> float:
        """The output now. Its noise grows with the square root of the sensitivity."""
        with self._lock:
            self._update()
            noise = self._noise.gauss(0, 0.008 * math.sqrt(RANGES[self.range]))
            return min(PINNED, self._needle + noise)

    def _temperature_c(self, time_s: float) -> float:
        inside_s = 0 if self._flowing else max(0.0, time_s - self._inserted_s)
        left = math.exp(-inside_s / _SAMPLE_WARMING_S)
        return _CHAMBER_C + (self._inserted_c - _CHAMBER_C) * left

    def _steady(self, time_s: float) -> float:
        lamp = 1 - _COLD_LAMP_LOSS * math.exp(-(time_s - self._switched_on_s) / _LAMP_WARMING_S)
        glow = math.exp(-_LOSS_PER_C * (self._temperature_c(time_s) - ROOM_C))
        dye = self._concentration_ug_l(time_s) / UG_L_PER_DIVISION
        return RANGES[self.range] * lamp * (_BLANK + dye * glow)

    def _stray(self, time_s: float) -> float:
        flicker = int((time_s - self._started_s) / _FLICKER_S + 0.25)
        return random.Random(f"{self._seed} {flicker}").uniform(0, 1.4 * FULL_SCALE)

    def _update(self) -> float:
        """Move the needle, a first-order lag behind the light, up to now."""
        now_s = self._now_s()
        start_s = max(self._updated_s, now_s - _MEMORY_S)
        steps = math.ceil(round((now_s - start_s) / _STEP_S, 4)) if now_s > start_s else 0
        for step in range(steps):
            step_s = (now_s - start_s) / steps
            time_s = start_s + (step + 0.5) * step_s
            light = self._stray(time_s) if time_s < self._closes_s else self._steady(time_s)
            needle = light + (self._needle - light) * math.exp(-step_s / _LAG_S)
            self._needle = min(1.2 * FULL_SCALE, needle)  # the amplifier's own limit
        self._updated_s = now_s
        return now_s
