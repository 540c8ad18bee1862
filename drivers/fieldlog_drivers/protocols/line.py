"""`line`: anything that prints a line. By default one number; otherwise the user's pattern.

A pattern is a line with its changing parts replaced: `* {range} {value} ppb {temperature}C`.
One that holds `(?P<` is a regular expression with groups of the same names.
"""

import re

from fieldlog_drivers.config import DriverConfig
from fieldlog_drivers.driver import NUMBER, Driver, Reading, parse_number
from fieldlog_drivers.errors import DriverError

_PARTS = re.compile(r"(\{[^{}]*\}|\*+|\s+)")
_GROUPS = ("value", "range", "temperature")
_CHANGING = re.compile(r"[{}]|\b(?:hi|high|med|medium|lo|low)\b", re.IGNORECASE)
_REMEDY = "Write it like: * {range} {value} ppb {temperature}"


class LineDriver(Driver):
    """Channel N is the pattern's Nth `{value}`."""

    channels = None
    takes_pattern = True

    def __init__(self, config: DriverConfig | None = None, channel: int = 1) -> None:
        super().__init__(config, channel)
        text, mark = self.config.pattern or "{value}", re.escape(self.config.decimal)
        is_regex = "(?P<" in text
        if not 1 <= channel <= (1 if is_regex else max(1, text.count("{value}"))):
            raise DriverError(
                f"The line's pattern has no channel {channel}.",
                "Give a pattern with a {value} for each channel, such as: {value},{value}",
            )
        try:
            self._pattern = re.compile(text if is_regex else self._expression(text, mark))
        except (re.error, OverflowError) as error:
            raise DriverError(f"The pattern cannot be used: {error}.", _REMEDY) from None
        for name in self._pattern.groupindex:
            if name not in _GROUPS:
                raise DriverError(f"The pattern has an unknown part {name!r}.", _REMEDY)
        if "value" not in self._pattern.groupindex:
            raise DriverError("The pattern does not say where the value is.", _REMEDY)
        self._cut_before = re.compile(rf"(?:[0-9-]|[0-9]{mark}|[0-9][eE][-+]?)$")
        self._cut_after = re.compile(rf"{mark}?[0-9]|[eE][-+]?[0-9]")

    def _expression(self, template: str, mark: str) -> str:
        digits = NUMBER.replace(r"\.", mark)
        number = rf"(?<![0-9{mark}])(?>{digits})"
        parts, values = [], 0
        for part in _PARTS.split(template.strip()):
            values += part == "{value}"
            if part == "{value}" and values != self.channel:
                parts.append(rf"\s*{number}")
            elif part == "{range}":
                parts.append(r"\s*(?P<range>\S+?)")
            elif part.startswith("{") and part.endswith("}"):
                parts.append(rf"\s*(?P<{part[1:-1]}>{number})")
            elif part.startswith("*"):
                parts.append(r"\S*?")
            else:
                parts.append(r"\s++" if part.isspace() else re.escape(part))
        return f"^{''.join(parts)}$"

    def parse(self, line: str) -> Reading:
        line = line.strip()
        match = self._pattern.search(line)
        found = match.groupdict() if match else {}
        word = (found.get("range") or "").strip() or None
        label = self.config.ranges.get(word, word) if word else None
        if self.config.over_range and self.config.over_range.casefold() in line.casefold():
            return Reading(flag="over-range", range=label)
        if not match or found["value"] is None:
            raise ValueError(
                "it does not fit the pattern" if self.config.pattern else "it is not one number"
            )
        start, end = match.span("value")
        whole = not self._cut_before.search(line[:start]) or line[start : start + 1] in " +-"
        if not whole or self._cut_after.match(line, end):
            raise ValueError("the pattern takes only part of the number")
        temperature = found.get("temperature")
        return Reading(
            self._number(found["value"]),
            range=label,
            temperature_c=self._number(temperature) if temperature else None,
        )

    def _number(self, text: str) -> float:
        return parse_number(text.replace(self.config.decimal, "."))


def suggest_patterns(line: str, decimal: str = ".") -> list[str]:
    """Patterns that fit the line, one for each number in it that could be the value."""
    number = NUMBER.replace(r"\.", re.escape(decimal))
    # Dates and times come first, so that their parts are not taken for numbers.
    parts = re.split(rf"([0-9]+(?:[/:-][0-9]+)+(?:\.[0-9]+)?|{number})", " ".join(line.split()))
    blanked = ["*" if i % 2 else _CHANGING.sub("*", part) for i, part in enumerate(parts)]
    places = [i for i in range(1, len(parts), 2) if re.fullmatch(number, parts[i])]
    places.sort(key=lambda i: decimal not in parts[i])
    return ["".join([*blanked[:i], "{value}", *blanked[i + 1 :]]) for i in places]
