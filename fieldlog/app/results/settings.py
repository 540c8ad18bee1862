"""The form for an experiment's analysis settings, which the logbook keeps."""

from collections.abc import Callable
from typing import Any

from fieldlog.analysis.registry import choose_methods
from fieldlog.analysis.settings import Settings, parse_background, parse_fix
from fieldlog.app.widgets.form import Field, Form, quantity
from fieldlog.logbook.book import Logbook
from fieldlog.report.records import SETTING_LABELS, setting_texts
from fieldlog.workflows.analyze import load_settings, save_settings
from fieldlog.workflows.setup import sites

_HINTS = {
    "background": "auto, none, before, after, both, or a value such as 0.2ug/L.",
    "truncate_fraction": "The share of the peak below which truncated curves end; 1% is usual.",
    "truncation": "Subtracting the level, as some studies do, biases dispersion low.",
    "sweep": "Repeat the methods from 0 to 10%, to see where each stops moving.",
    "keep_outliers": "Keep isolated spikes in the profiles.",
    "extrapolate_tail": "Extend an unfinished tail; the share added is stated.",
    "complete_from": "A repeat test whose curve finishes an incomplete one.",
    "mass_balance": "Divide each profile by its recovery. Needs measured discharges.",
    "methods": "Empty for all the usual ones, or such as: dilution, hayami, lagrangian.",
    "fix": "Such as: velocity (as measured), tau=90min, chi=2.3. Empty fits them all.",
    "joint": "Also fit one set of parameters to all sites.",
    "sensitivity": "Also give the range over which each parameter fits almost as well.",
}


def settings_form(book: Logbook, experiment: str) -> Form:
    settings = load_settings(book, experiment)
    others = [name for name in (*book.experiments(), settings.complete_from) if name != experiment]
    parsers: dict[str, Callable[[str], Any]] = {
        "background": parse_background,
        "truncate_fraction": quantity("fraction", zero=True),
        "complete_from": lambda name: name or None,
        "methods": _methods,
        "fix": lambda text: dict(parse_fix(part) for part in text.split(",") if part.strip()),
    }
    choices = {
        "truncation": {"cut": "cutting the curve", "subtract": "subtracting the level"},
        "complete_from": {"": "none", **{name: name for name in others if name}},
    }
    for name in SETTING_LABELS:
        if isinstance(getattr(settings, name), bool):
            choices[name], parsers[name] = {"no": "no", "yes": "yes"}, "yes".__eq__
    fields = [
        Field(
            name, SETTING_LABELS[name], text, _HINTS[name], parsers.get(name, str),
            optional=name in ("methods", "fix"), choices=choices.get(name),
        )
        for name, text in setting_texts(settings).items()
    ]  # fmt: skip
    names = [row.site for row in sites(book, experiment)]
    hint = "For this site alone; empty follows the background above."
    for site in names:
        value = str(settings.site_backgrounds.get(site, ""))
        label = f"Background at {site}"[:32]
        fields.append(Field(f"at {site}", label, value, hint, parse_background, optional=True))

    def submit(values: dict[str, Any]) -> None:
        own = {site: value for site in names if (value := values.pop(f"at {site}")) is not None}
        given = {name: value for name, value in values.items() if value is not None}
        save_settings(book, experiment, Settings(**given, site_backgrounds=own))

    return Form(f"Analysis of {experiment}", fields, submit)


def _methods(text: str) -> tuple[str, ...]:
    names = tuple(text.lower().replace(",", " ").split())
    choose_methods(names)  # refuses an unknown one
    return names
