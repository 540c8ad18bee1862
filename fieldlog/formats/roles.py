"""Which of a table's columns is the site, the time, the signal and so on."""

import re
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from fieldlog.errors import FieldlogError
from fieldlog.formats.columns import Column, DataTable, label_key
from fieldlog.formats.doubts import Ambiguity, listed, quoted, remark
from fieldlog.formats.headings import kind_of, names_time, plain
from fieldlog.formats.times import holds_only_dates, holds_stamps
from fieldlog.results import Check

SITE = (
    r"((sampling|sample|monitoring) )?"
    r"(site|station|stn|location|standort|messstelle|messpunkt|estaci[oó]n|stazione|locatie)"
    r"( ?(name|id|no|number|code))?|sampling point"
)
DISTANCE = (
    r"(downstream )?(dist|distance|chainage|distanz|entfernung|abstand|dist[aâ]ncia|distanza"
    r"|afstand)( (from|to|downstream|below|down)\b.*)?|x"
)
EXPERIMENT = r"experiment( name| id)?"
BOTTLE = r"(bottle|sample|vial)( ?(no|nr|number|id|#))?"
RANGE = (
    r"((meter|fluor\w*|instrument|sensitivity) )?"
    r"(range|scale|gain|sensitivity|multiplier)( setting| label| used)?"
)
READING = r"(meter |dial |raw |fluor\w* )?readings?|dial|value|signal|fluorescence"
TRACER = r"tracer|dye|parameter|variable|analyte|substance"
DILUTION = r"dilution( factor)?|diluted"

_CONCENTRATION = r"conc|concn|concentrations?|konz|konzentration"
_DYE = r"rhodamin\w*|rwt|rho|rhod|uranin\w*|fluorescein\w*|eosin\w*|sulfo\w*|dye|tracer|salt|nacl"
_READING = r"signal|value|readings?|fluor\w*"
_VERSIONS = r"raw|corr\w*|net|gross|smooth\w*|filtered|model\w*|fit\w*|ch|channel|ch\d+|rep\w*"
_CONDUCTIVITY = r"\w*cond|conductiv\w*|conductance|spc|ec|ec25|leitf\w*"
_TEMPERATURE = r"\w*temp(c|f|erat\w*)?"
_NEVER_SIGNAL = (
    rf"{_TEMPERATURE}|batt(v|ery)?|pwr|external|wiper|depth|level|stage|press(ure)?|barom\w*|ph|orp"
    r"|odo|rdo|oxygen|turb(id\w*)?|tss|tds|dissolved|sal|salinity|sigma|density|resistivity|bga"
    r"|chl(a|oroph\w*)?|baseline|background|blank|fault|serial|lat|latitude|lon|longitude|sd|std"
    r"|error|mass|vbat+|bv|^do$"
)
_BOOKKEEPING = (
    r"#|no|nr|n|r|id|index|row|record|sequence|line|number|data id|flag|qc|quality|notes?"
    r"|remarks?|comments?|units? ?\d?|dt\b.*|interval|year|month|day|hour|minute|second|ms"
    r"|unnamed \d+|anz|place|q|"
)
_NOT_WHEN = r"fract|^dt\b|interval|step|zone|offset|duration|delta"
_SIGNAL_KINDS = ("concentration", "conductivity", "voltage", "rfu", "rfub", "fsu", "counts")


def time_columns(table: DataTable) -> list[Column]:
    """Those that could say when a row was measured, dates included."""
    found = []
    for column in table.columns:
        kind = kind_of(column.heading.unit)
        if not column.is_numeric or re.search(_NOT_WHEN, plain(column.heading.text)):
            continue
        named = kind == "time" or (kind is None and names_time(column.name))
        if named or holds_stamps(column):
            found.append(column)
    first = table.columns[0]
    return found or ([first] if first.is_called("column 1") and first.is_numeric else [])


def place_column(table: DataTable, pattern: str) -> Column | None:
    """The column of sites or of distances; `X (mg/L)` is neither."""
    return next(
        (c for c in table.columns if c.is_called(pattern) and _kind(c) not in _SIGNAL_KINDS), None
    )


def date_column(times: Sequence[Column]) -> Column | None:
    """Dates that stand beside another column of times."""
    return next((c for c in times if len(times) > 1 and holds_only_dates(c)), None)


def label(table: DataTable, column: Column) -> str:
    """What `--column` calls it: its name, else its heading, else its number and heading."""
    for text in (column.name, column.heading.text):
        if called(table.columns, text) == [column]:
            return text
    return f"{table.columns.index(column) + 1}: {column.heading.text}"


def site_name(column: Column) -> str:
    return column.group or column.name or "signal"


def _letters(text: str) -> str:
    """As one types a heading without a Greek keyboard, or forgets its blanks."""
    return re.sub(r"(?<!\d) | (?!\d)", "", plain(text)).replace("μ", "u")


def called(columns: Sequence[Column], name: str) -> list[Column]:
    """By whole heading if any has it; else by heading less its unit."""
    for compared in (label_key, plain, _letters):
        for text_of in map(attrgetter, ("heading.text", "name", "group", "full_name")):
            if found := [c for c in columns if compared(text_of(c)) == compared(name) != ""]:
                return found
    return []


def choose_column(table: DataTable, name: str, option: str) -> Column:
    found = called(table.columns, name)
    if not found and (number := re.fullmatch(r"([1-9]\d{0,3})(:.*)?", name)):
        found = list(table.columns[int(number[1]) - 1 :][:1])
    if len(found) == 1:
        return found[0]
    fitting = measured_columns(table) if option == "column" else time_columns(table)
    choices = [label(table, c) for c in found or fitting or table.columns if c.is_numeric]
    raise Ambiguity(
        f"{table.source} has {'several columns' if found else 'no column'} called {quoted(name)}.",
        f"Give --{option.replace('_', '-')} a heading or a column's number: {listed(choices)}.",
        option,
        choices,
    )


def temperature_column(table: DataTable, signal: Column | None = None) -> Column | None:
    """The water's: the first whose name is most like the signal's, as `upper` is in both."""
    found = [
        column
        for column in table.columns
        if (column.mentions(_TEMPERATURE) or _kind(column) in ("celsius", "fahrenheit"))
        and column.is_numeric
        and not column.mentions(r"air\w*|panel|ptemp|internal")
    ]
    words = set(signal.heading.words.split()) if signal else set()
    return max(found, key=lambda c: len(words & set(c.heading.words.split())), default=None)


def is_conductivity(column: Column) -> bool:
    kind = _kind(column)
    return kind == "conductivity" or (kind is None and column.mentions(_CONDUCTIVITY))


def measured_columns(table: DataTable) -> list[Column]:
    """The columns of numbers that say neither where nor when."""
    times = time_columns(table)
    placing = "|".join((SITE, DISTANCE, EXPERIMENT, BOTTLE, RANGE, DILUTION, _BOOKKEEPING))
    return [
        column
        for column in table.columns
        if column not in times
        and (column.is_numeric or _has_numbers(column))
        and (
            _kind(column) in _SIGNAL_KINDS
            or not (column.is_called(placing) or re.search(_NOT_WHEN, plain(column.heading.text)))
        )
    ]


def choose_signals(
    table: DataTable, column: str | None, site_names: Sequence[str], *, long: bool, ask: bool
) -> tuple[list[Column], list[Check]]:
    """The signal; or, unless the table is `long`, one signal for each site.

    With `ask`, a dye is not preferred to a conductivity.
    """
    if column is not None:
        twins = called(table.columns, column)
        if len(twins) > 1 and all(twin.group for twin in twins):
            return twins, []
        return [choose_column(table, column, "column")], []
    measured = measured_columns(table)
    likely = [
        c
        for c in measured
        if _kind(c) in (None, "ppt", *_SIGNAL_KINDS)
        and not (c.mentions(_NEVER_SIGNAL) and not c.mentions(_DYE))
    ]
    named = [] if long else [c for name in site_names for c in site_columns(measured, name)]
    torn = ask and len({is_conductivity(c) for c in likely}) > 1
    chosen = list(dict.fromkeys(named)) or ([] if torn else _likeliest(likely, long))
    if not measured:
        raise FieldlogError(
            f"{table.source} has no column of measurements.",
            "Give it one with a heading such as 'concentration (ug/L)'.",
        )
    if not chosen:
        choices = [label(table, c) for c in likely or measured]
        wide = "" if long else ", or name each site's column with --site NAME=DISTANCE"
        raise Ambiguity(
            f"{'Several' if likely else 'None'} of the columns could be the signal.",
            f"Choose with --column ({listed(choices)}){wide}.",
            "column",
            choices,
        )
    checks = []
    alike = _kind if chosen[1:] else attrgetter("heading.unit")
    rivals = [c for c in measured if c in likely or (_kind(c) and alike(c) == alike(chosen[0]))]
    if others := [label(table, c) for c in rivals if c not in chosen]:
        taken = listed([label(table, c) for c in chosen])
        checks.append(remark(f"The signal is {taken}, not {listed(others)}; see --column."))
    if len(chosen) > 1 and not named:
        names = listed([site_name(c) for c in chosen])
        checks.append(remark(f"Each of the columns {names} was read as a site; see --column."))
    return chosen, checks


def site_columns(columns: Sequence[Column], name: str) -> list[Column]:
    """The site's own column: `upper (mg/L)`, or else `conc_upper`."""
    words = re.escape(plain(name))
    extra = rf"(?:{_CONCENTRATION}|{_DYE}|{_READING}|{_CONDUCTIVITY}|c|site|station|at)"
    pattern = rf"({extra} )*{words}( {extra})*( \d+ ?(k?m|ft))?"
    found = called(columns, name) or [c for c in columns if words and c.is_called(pattern)]
    return found if len(found) == 1 else _likeliest(found, long=True)


def _likeliest(columns: list[Column], long: bool) -> list[Column]:
    """One column, or a wide table's; none if the choice is the user's."""
    if len(columns) <= 1 or (not long and _are_sites(columns)):
        return columns
    for wanted in (_DYE, rf"{_CONCENTRATION}|^c$" if long else _CONCENTRATION, _READING):
        columns = [c for c in columns if c.mentions(wanted)] or columns
    dosed = [c for c in columns if _kind(c) == "concentration"]
    if dosed and (len(dosed) == 1 or all(c.mentions(_DYE) for c in columns)):
        columns = dosed
    columns = [c for c in columns if _kind(c)] or columns
    return columns if len(columns) == 1 or (not long and _are_sites(columns)) else []


def _are_sites(columns: Sequence[Column]) -> bool:
    """Whether columns measure one thing at several places, rather than several things."""
    names = [plain(site_name(c)) for c in columns]
    substances = {
        tuple(re.findall(rf"\b(?:{_DYE}|{_CONCENTRATION}|{_CONDUCTIVITY}|{_READING})\b", name))
        for name in names
    }
    versions = (
        rf"\b({_VERSIONS}|specific|actual|sp|nlf|range|column \d+|(tracer|signal|value) ?\w)\b"
    )
    return (
        len(set(names)) == len(names)
        and len({_kind(c) or c.heading.unit for c in columns}) == len(substances) == 1
        and not any(re.search(versions, name) for name in names)
    )


def _kind(column: Column) -> str | None:
    """Of the heading's unit, or of the first unit in the column beside it."""
    if column.heading.unit is None and column.row_units is not None:
        return kind_of(str(column.row_units[np.argmax(column.row_units != "")]))
    return kind_of(column.heading.unit)


def _has_numbers(column: Column) -> bool:
    """A signal is still a signal when most of its cells are words."""
    return _kind(column) in _SIGNAL_KINDS and bool(column.sample)
