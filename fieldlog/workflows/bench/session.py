"""A bench run in progress: the step in hand, and the readings that move it on.

What is done is derived from the logbook's rows. The rest (the step in hand, the range that is
set) is kept there too, so that a new session carries on where the last one stopped.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from fieldlog.analysis.settling import Level
from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import BenchRunRow, ReadingRow, StandardRow
from fieldlog.workflows.bench.advice import range_advice
from fieldlog.workflows.bench.mistakes import Mistake, find_mistakes
from fieldlog.workflows.bench.procedure import (
    CALIBRATION,
    FINISHED,
    WARM_UP,
    Procedure,
    Step,
    check_steps,
    standard_steps,
    waiting_bottles,
)
from fieldlog.workflows.bench.run import Reading, runs
from fieldlog.workflows.bottles import UNDONE, Bottle, bottles, set_excluded
from fieldlog.workflows.labels import find_bottle
from fieldlog.workflows.setup import sites
from fieldlog_drivers import load_driver

UNDO_DEPTH = 50
Taken = Literal["automatic", "key", "typed"]


@dataclass
class _Place:
    range: str
    step: Step = WARM_UP
    dilution_factor: float = 1.0
    automatic: bool = True
    undo: list[list[str]] = field(default_factory=list)  # the ids of the rows of each entry


class BenchSession:
    def __init__(self, book: Logbook, row: BenchRunRow) -> None:
        self.book, self.experiment, self._run_id = book, row.experiment, row.run
        self.site_bottles: dict[str, list[Bottle]] = {}
        self.reload()

    # Where the work stands

    def reload(self, only_sites: Iterable[str] | None = None) -> None:
        """Read the logbook again: every site's bottles, or only some."""
        book = self.book
        self.runs = runs(book, self.experiment)
        self.run = self.runs[self._run_id]
        procedure = Procedure.of(self.run.row)
        assert procedure is not None, "an imported run cannot be carried on"
        self.procedure = procedure
        if only_sites is None:
            self.site_bottles = {row.site: [] for row in sites(book, self.experiment)}
        for site in self.site_bottles if only_sites is None else only_sites:
            self.site_bottles[site] = bottles(book, self.experiment, site)
        self.__dict__.pop("mistakes", None)
        self.standards = standard_steps(self.run, procedure)
        self.checks = dict(check_steps(self.run))
        self.bottles = {
            Step("bottle", site=b.site, number=b.number): b
            for its in self.site_bottles.values()
            for b in its
        }
        self.waiting = waiting_bottles(self.site_bottles)
        self.steps = [WARM_UP, *self.standards, CALIBRATION, *self.bottles, *self.checks, FINISHED]
        if only_sites is None:
            self._place = self._recall()
            stale = self.step not in self.steps or (self.step == FINISHED and self.waiting)
            if stale or (self.step == WARM_UP and not self.warm_up_left_s()):
                self._place.step = self._after(WARM_UP)

    @property
    def step(self) -> Step:
        return self._place.step

    @property
    def range(self) -> str:
        return self._place.range

    @property
    def dilution_factor(self) -> float:
        return self._place.dilution_factor

    @property
    def automatic(self) -> bool:
        return self._place.automatic

    @cached_property
    def mistakes(self) -> list[Mistake]:
        return [m for its in self.site_bottles.values() for m in find_mistakes(its, self.runs)]

    def nearest_mistake(self) -> Mistake:
        """The one in the bottle in hand, or else in the bottle that was read last."""
        step = self.step
        if not self.mistakes:
            raise FieldlogError("No slip is suspected.", "To read a bottle again, choose it.")
        return max(
            self.mistakes,
            key=lambda m: (
                m.site == step.site and step.number in m.numbers,
                max(row.read_utc_s or 0.0 for row in m.fixed),
            ),
        )

    def warm_up_left_s(self) -> float:
        warm_s = self.run.row.started_utc_s + self.run.instrument.warm_up_s
        return 0.0 if self.run.standards else max(0.0, warm_s - self.book.clock.now_s())

    def reading_of(self, step: Step) -> Reading | None:
        if step in self.bottles:
            return self.bottles[step].reading
        return self.standards.get(step) or self.checks.get(step)

    def readings(self, site: str | None = None) -> list[ReadingRow]:
        """Those of this run that count."""
        found = (b.reading for b in self.bottles.values() if b.state == "read")
        return [r for r in found if r and r.run == self._run_id and site in (None, r.site)]

    # Moving about

    def go(self, step: Step) -> None:
        bottle = self.bottles.get(step)
        if bottle and bottle.reading and bottle.reading.dilution_factor != 1:
            self._move(step=step, dilution_factor=bottle.reading.dilution_factor)
        else:
            self._move(step=step, dilution_factor=1.0)

    def go_on(self) -> None:
        """To the next step that is still to do."""
        self.go(self._after(self.step))

    def go_to_label(self, text: str) -> None:
        site = self.step.site or next((step.site for step in self.waiting), None)
        site, number = find_bottle(self.book, self.experiment, text, site)
        self.reload()
        self.go(Step("bottle", site=site, number=number))

    def go_to_check(self) -> None:
        """A check standard now; the bottles carry on after it."""
        step = next((step for step, row in self.checks.items() if row is None), None)
        if step is None:
            raise FieldlogError("There is no standard to check yet.", "Read the standards first.")
        self.go(step)

    def set_range(self, label: str) -> None:
        self._move(range=self.run.instrument.range(label).label)

    def set_automatic(self, automatic: bool) -> None:
        self._move(automatic=automatic)

    def set_dilution(self, factor: float) -> None:
        """For the bottle in hand: its volume after dilution with clean water, over that before."""
        self.require_bottle()
        if not 1 <= factor <= 1e6:
            raise FieldlogError(
                f"{factor:g} is no dilution factor.", "For 10 mL made up to 50 mL, give 5."
            )
        self._move(dilution_factor=factor)

    def require_bottle(self) -> Bottle:
        if self.step not in self.bottles:
            raise FieldlogError("No bottle is in hand.", "Choose one with ↑ and ↓ first.")
        return self.bottles[self.step]

    # Changing the logbook

    def require_readable(self, label: str) -> None:
        """Refuse if the step in hand cannot take a reading on that range."""
        step, bottle = self.step, self.bottles.get(self.step)
        if not step.is_reading:
            raise FieldlogError("Nothing is to be read at this step.", "Press Enter to go on.")
        if step.range not in (None, label):
            raise FieldlogError(
                f"This is to be read on {step.range}, not {label}.",
                "Turn the knob, and follow it with ← or →.",
            )
        if bottle and bottle.state in ("missed", "dropped"):
            raise FieldlogError(
                f"Bottle {bottle.number} of {bottle.site} is logged as {bottle.state}.",
                "Check its label, or correct it on the Field page.",
            )

    def enter(self, text: str) -> str:
        """Take the value that the operator typed."""
        try:
            value = load_driver("manual")().parse(text).value
        except ValueError:
            raise FieldlogError(
                f"{text.strip()[:40]!r} is not a reading.", "Type a number like 6.3, or 'over'."
            ) from None
        full_scale = self.run.instrument.full_scale
        over = value is None or self.run.instrument.is_over_range(value)
        level = Level(full_scale if value is None or over else value, 0.0, self.range, over)
        return self.take(level, "typed")

    def take(self, level: Level, taken: Taken, temperature_c: float | None = None) -> str:
        """Save a reading for the step in hand, and move on unless it was over range.

        Returns what was saved, in words.
        """
        self.require_readable(level.range)
        step, procedure = self.step, self.procedure
        stated_c = procedure.samples_c if step.kind == "bottle" else procedure.standards_c
        measured: dict[str, Any] = {
            "run": self._run_id,
            "range": level.range,
            "value": None if level.over_range else float(f"{level.value:.6g}"),
            "flag": "over-range" if level.over_range else None,
            "read_utc_s": self.book.clock.now_s(),
            "temperature_c": stated_c if temperature_c is None else temperature_c,
            "reason": "read again" if self.reading_of(step) else "",
        }
        row: Reading
        if step.kind == "bottle":
            row = ReadingRow(
                experiment=self.experiment,
                site=step.site,
                bottle=step.number,
                dilution_factor=self.dilution_factor,
                taken=taken,
                **measured,
            )
        else:
            known_ug_l = step.concentration_ug_l
            row = StandardRow(concentration_ug_l=known_ug_l, check_number=step.number, **measured)
        closing = step.kind == "check" and not level.over_range and not self.waiting
        self._save([row], finished=closing if step.kind in ("bottle", "check") else None)
        if not level.over_range:
            self.go_on()
        return self._describe(step, row, level)

    def undo(self) -> str:
        """Withdraw the last reading or fix by new rows, and go back to it."""
        if not self._place.undo:
            raise FieldlogError("There is nothing to undo.", "Choose a bottle to read it again.")
        *earlier, ids = self._place.undo
        history: list[Reading] = [
            *self.book.history(ReadingRow, experiment=self.experiment),
            *self.book.history(StandardRow, run=self._run_id),
        ]
        rows = [row for row in history if row.id in ids]
        with self.book.atomic():
            for row in rows:
                before = [old for old in history if old.id in row.replaces.split()]
                withdrawn = replace(row, value=None, flag=None)
                self.book.save(replace([withdrawn, *before][-1], reason=UNDONE))
            self.book.save(replace(self.run.row, finished=False, reason=UNDONE))
            self._move(undo=earlier)
        self.reload()
        step = self._step_of(rows[0])
        self.go(step)
        if isinstance(rows[0], ReadingRow):
            self._move(dilution_factor=rows[0].dilution_factor)
        return f"Undone: {step.sample}" + (f" and {len(rows) - 1} more." if rows[1:] else ".")

    def fix(self, mistake: Mistake) -> None:
        """Do as suggested. If the slip runs to the latest reading, the knob is still there."""
        latest = max(self.readings(), key=lambda row: row.read_utc_s or 0.0, default=None)
        self._save(mistake.fixed)
        if latest and mistake.code == "range-suspect" and latest.range == self.range:
            for row in mistake.fixed:
                if (row.site, row.bottle) == (latest.site, latest.bottle) and row.range:
                    self.set_range(row.range)

    def set_excluded(self, excluded: bool, reason: str) -> None:
        """Leave the bottle or standard in hand out, or take it back."""
        step, row = self.step, self.reading_of(self.step)
        if step.kind == "bottle":
            set_excluded(self.book, self.experiment, step.site, step.number, excluded, reason)
        elif isinstance(row, StandardRow):
            self.book.save(replace(row, excluded=excluded, reason=reason))
        else:
            raise FieldlogError("There is no reading here to exclude.", "Pass it by with ↓.")
        self.reload()
        if excluded:
            self.go_on()

    def revise(self, procedure: Procedure, *, restate_temperatures: bool = False) -> None:
        """Change the procedure from now on; its temperatures also for what was read, if asked."""
        reason = "temperature stated afterwards"
        with self.book.atomic():
            self.book.save(replace(self.run.row, settings=procedure.as_settings(), reason=""))
            if restate_temperatures:
                self.book.save_all(
                    replace(row, temperature_c=procedure.standards_c, reason=row.reason or reason)
                    for row in self.run.standards
                )
                self.book.save_all(
                    replace(row, temperature_c=procedure.samples_c, reason=reason)
                    for row in self.book.current(ReadingRow, run=self._run_id)
                )
        added = sorted(set(procedure.standards_ug_l) - set(self.procedure.standards_ug_l))
        self.reload()
        if added and self.run.standards:
            self.go(Step("standard", added[0]))

    def _save(self, rows: Sequence[Reading], finished: bool | None = None) -> None:
        with self.book.atomic():
            ids = [self.book.save(row).id for row in rows]
            if finished not in (None, self.run.row.finished):
                self.book.save(replace(self.run.row, finished=bool(finished), reason=""))
            self._move(undo=[*self._place.undo, ids][-UNDO_DEPTH:])
        self.reload({row.site for row in rows if isinstance(row, ReadingRow)})

    def _move(self, **changes: Any) -> None:
        place = replace(self._place, **changes)
        kept = asdict(place) | {"step": astuple(place.step)}
        self.book.remember(f"bench run {self._run_id}", json.dumps(kept))
        self._place = place

    def _recall(self) -> _Place:
        kept = json.loads(self.book.recall(f"bench run {self._run_id}") or "null")
        if kept is None:
            return _Place(self.procedure.ranges[0])
        return _Place(**kept | {"step": Step(*kept["step"])})

    def _after(self, step: Step) -> Step:
        """Bottles that were passed by come round again; standards that were passed by do not."""
        later = set(self.steps[self.steps.index(step) + 1 :] if step in self.steps else self.steps)
        begun = bool(self.readings())
        for standard, row in self.standards.items():
            same = standard.concentration_ug_l == step.concentration_ug_l and step.kind != "blank"
            if row is None and standard in later and (same or not begun):
                return standard
        if CALIBRATION in later and not begun:
            return CALIBRATION
        if self.waiting:
            return next((bottle for bottle in self.waiting if bottle in later), self.waiting[0])
        due = (check for check, row in self.checks.items() if row is None)
        return FINISHED if self.run.row.finished else next(due, FINISHED)

    def _step_of(self, row: Reading) -> Step:
        if isinstance(row, ReadingRow):
            step = Step("bottle", site=row.site, number=row.bottle)
        elif row.check_number:
            step = Step("check", row.concentration_ug_l, row.range, number=row.check_number)
        else:
            kind: Literal["standard", "blank"] = "standard" if row.concentration_ug_l else "blank"
            step = Step(kind, row.concentration_ug_l, row.range)
        known = (s for s in (step, replace(step, range=None)) if s in self.steps)
        return next(known, self.step if self.step in self.steps else CALIBRATION)

    def _describe(self, step: Step, row: Reading, level: Level) -> str:
        run = self.run
        text = f"Saved {step.sample}: {'over range' if row.value is None else f'{row.value:.4g}'}"
        text += f" on {level.range}"
        if isinstance(row, ReadingRow):
            text += f", diluted {row.dilution_factor:g}-fold" if row.dilution_factor != 1 else ""
            if (concentration_ug_l := run.concentration_ug_l(row)) is not None:
                text += f" = {concentration_ug_l:.3g} µg/L"
            if run.is_beyond_calibration(row):
                return f"{text}. ABOVE THE HIGHEST STANDARD."
        for drift in run.drifts:
            if step.kind == "check" and drift.check.check_number == step.number:
                text += f", drift {drift.sensitivity - 1:+z.1%}"
        advice = None if step.range else range_advice(run, self.procedure.ranges, level)
        if advice and advice.range:
            return f"{text}. {advice.range} would suit it better."
        return f"{text}."
