"""What the user has said about the file, and the forms in which to say it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from fieldlog.app.widgets.form import Field, Form, quantity, typed_path
from fieldlog.domain import Site
from fieldlog.units import parse_quantity
from fieldlog.workflows.importing import ReadOptions
from fieldlog.workflows.setup import parse_name

_AUTOMATIC = {"": "as the file shows"}
_WHEN = "Like 14:05:30, 2026-05-04 14:05:30, or 10min."

# Key on the page -> the form's title and fields. A field is named after its option.
FORMS: dict[str, tuple[str, tuple[Field, ...]]] = {
    "r": ("Release", (
        Field("released", "Released at", hint=f"By the true time. {_WHEN}"),
        Field("mass_kg", "Mass", hint="Of a slug, like 100 mg.", parse=quantity("mass")),
        Field("rate_kg_s", "Rate", hint="Of a constant-rate injection, like 2 g/min.",
              parse=quantity("mass rate")),
        Field("duration_s", "Duration", hint="How long the release lasted, like 30 s.",
              parse=quantity("time", zero=True)),
        Field("strength", "Strength", parse=quantity("fraction"),
              hint="Like 20%, if the mass is of a solution and concentrations count pure dye."),
        Field("mass_sd_fraction", "Mass SD", hint="Standard uncertainty, like 2%.",
              parse=quantity("fraction", zero=True)),
    )),
    "t": ("Times", (
        Field("start", "Start", hint=f"Rows before this are left out. {_WHEN}"),
        Field("end", "End", hint=f"Rows after this are left out. {_WHEN}"),
        Field("clock_ahead_s", "Clock ahead", hint="The logger's lead, like 114 s; or -2 min.",
              parse=lambda text: parse_quantity(text, "time", negative=True)),
        Field("time_column", "Time column", hint="Its heading or number."),
        Field("time_unit", "Time unit", hint="With min, 4:05 is minutes and seconds.",
              choices=_AUTOMATIC | {unit: unit for unit in ("s", "min", "h", "d")}),
        Field("date_order", "Date order", choices=_AUTOMATIC | {
            "dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}),
    )),
    "c": ("Signal", (
        Field("column", "Column", hint="Its heading or number; with a calibration, the dye."),
        Field("sheet", "Sheet", hint="Of a workbook."),
        Field("unit", "Unit", hint="If the file gives none: ug/L, mg/L, uS/cm, V."),
        Field("decimal", "Decimal", choices=_AUTOMATIC | {"point": "1.5", "comma": "1,5"}),
        Field("factor_ug_l", "Factor", parse=quantity("concentration"),
              hint="Concentration for one unit of signal. For salt, one µS/cm: about 0.5 mg/L."),
        Field("compensate", "Compensate", hint="Bring conductivity to 25 °C.",
              choices=_AUTOMATIC | {"yes": "yes", "no": "no"}, parse=lambda text: text == "yes"),
        Field("calibration", "Calibration", hint="A GGUN-FL30's Calibrat.dat.", parse=typed_path),
        Field("standards", "Standards", hint="The file of a bench sheet's standards.",
              parse=typed_path),
        Field("instrument", "Instrument", hint="A bench sheet's, by name or file; or turner-10."),
    )),
}  # fmt: skip
_SITES_FILE = Field("sites", "Table of sites", hint="A file of distances.", parse=typed_path)
_FIELDS = {f.name: f for _, fields in FORMS.values() for f in fields} | {"sites": _SITES_FILE}


def in_page_words(message: str) -> str:
    """A message names options as the command line does; here they are fields behind keys."""
    places = {"site": "Sites (d)", "sites": "Sites (d)"}
    for key, (_, fields) in FORMS.items():
        for field in fields:
            option = re.sub(r"_(kg|kg_s|s|ug_l|fraction)$", "", field.name).replace("_", "-")
            places[option] = f"{field.label} ({key})"
    places["no-compensate"] = "Compensate: no (c)"
    pattern = r"--([a-z-]+)( NAME=DISTANCE| FILE)?"
    return re.sub(pattern, lambda match: places.get(match[1], match[0]), message)


class Choices:
    """The options, with the text of each as it was typed. `changed` is called after each change."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.options = ReadOptions()
        self._texts: dict[str, str] = {}
        self._changed = changed

    def set(self, texts: dict[str, str], **others: Any) -> None:
        values: dict[str, Any] = {
            name: _FIELDS[name].parse(t) if t else None for name, t in texts.items()
        }
        options = replace(self.options, **values, **others)
        moved = (options.column, options.sheet) != (self.options.column, self.options.sheet)
        self.options = replace(options, site=()) if moved and len(options.site) > 1 else options
        self._texts |= texts
        self._changed()

    def form(self, title: str, names: Sequence[str], intro: str = "") -> Form:
        return Form(title, [self._field(name) for name in names], self.set, intro)

    def sites_form(self, sites: Sequence[Site]) -> Form:
        """A distance for each site; a file with one signal can also name its site."""
        sites = sites or [Site(*pair) for pair in self.options.site] or [Site("site")]
        hint = "From the release, like 236 m. With a first site at 0 m, only spacing is known."
        fields = [
            Field(
                str(number),
                "Distance" if len(sites) == 1 else site.name[:30],
                "" if site.distance_m is None else f"{site.distance_m:.10g} m",
                hint,
                quantity("length", zero=True),
                optional=True,
            )
            for number, site in enumerate(sites)
        ]
        if len(sites) == 1:
            fields.insert(0, Field("name", "Site", sites[0].name, "The site's name.", parse_name))

        def submit(values: dict[str, Any]) -> None:
            typed, pairs = dict(self.options.site), []
            for number, site in enumerate(sites):
                # A distance that came from a file and was left alone stays the file's.
                untouched = values[str(number)] == site.distance_m and typed.get(site.name) is None
                pairs.append(
                    (values.get("name", site.name), None if untouched else values[str(number)])
                )
            self.set({"sites": values["sites"]}, site=tuple(pairs))

        return Form("Sites", [*fields, self._field("sites")], submit)

    def _field(self, name: str) -> Field:
        """It checks the text, and gives it back as typed."""
        field = _FIELDS[name]

        def checked(text: str) -> str:
            if text:
                field.parse(text)
            return text

        return replace(field, value=self._texts.get(name) or "", parse=checked, optional=True)
