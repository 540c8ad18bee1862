"""What the operator should do next about the sample in the instrument."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fieldlog.analysis.settling import Level, Watcher
from fieldlog.workflows.bench.procedure import Step
from fieldlog.workflows.bench.run import Run

LOWEST_GOOD = 1 / 3  # of full scale (Heron 2015, 4.4.1)
HIGHEST_GOOD = 0.95  # a range is advised only if the reading would stay below this

Code = Literal[
    "silent", "settling", "put-in", "same", "knob", "moved", "range", "over", "empty", "ready"
]


@dataclass(frozen=True)
class Advice:
    code: Code
    text: str
    range: str | None = None  # the one to turn to


def range_advice(run: Run, ranges: Sequence[str], level: Level) -> Advice | None:
    """A better one of `ranges` for a reading that is over range or below a third of scale."""
    here, full_scale = run.multipliers[level.range], run.instrument.full_scale
    if level.over_range:
        if coarser := [label for label in ranges if run.multipliers[label] < here]:
            return Advice("range", f"Over range: turn the knob to {coarser[-1]}.", coarser[-1])
        return Advice("over", "Too strong for every range.")
    signal = (level.value - run.blank(level.range)) / here
    finer = [
        label
        for label in ranges
        if run.multipliers[label] > here
        and signal * run.multipliers[label] + run.blank(label) <= HIGHEST_GOOD * full_scale
    ]
    if finer and level.value < LOWEST_GOOD * full_scale:
        return Advice("range", f"Below a third of scale: turn the knob to {finer[-1]}.", finer[-1])
    return None


def signal_advice(run: Run, ranges: Sequence[str], step: Step, watcher: Watcher) -> Advice:
    """Only `ready` lets a reading be taken unasked."""
    level = watcher.level
    if level is None:
        return Advice("settling", "Wait for the signal to settle.")
    if step.kind == "blank":
        if level.value < LOWEST_GOOD * run.instrument.full_scale + run.blank(level.range):
            return Advice("empty", "Put the blank in, or leave it in, and press Space.")
        return Advice("same", "This reads high for a blank. Put clean water in.")
    if watcher.fits is None:
        return Advice(
            "moved",
            f"The signal moved. If {step.sample} is in, on {level.range}, press Space.",
        )
    if watcher.fits != level.range:
        return Advice(
            "knob",
            f"The signal fits {watcher.fits}, not {level.range}: check the knob.",
            watcher.fits,
        )
    if watcher.sample == "read":
        return Advice("same", f"Put {step.sample} in.")
    if watcher.sample == "unknown":
        return Advice("put-in", f"Put {step.sample} in. If it is in already, press Space.")
    if watcher.sample == "replaced":
        diluted = " (d if diluted)" if step.kind == "bottle" else ""
        return Advice(
            "put-in", f"One sample left unread. If this is {step.sample}{diluted}: Space."
        )
    if step.range and level.over_range:
        return Advice("over", f"Over range on {step.range}. Is it {step.sample}?")
    if not step.range and (advice := range_advice(run, ranges, level)):
        weak = f"Empty, or too weak here: turn the knob to {advice.range}."
        return replace(advice, text=weak) if watcher.looks_empty(level) else advice
    if watcher.looks_empty(level):
        return Advice(
            "empty", f"It reads like an empty holder. If {step.sample} is in, press Space."
        )
    return Advice("ready", "Settled: Space takes the reading.")
