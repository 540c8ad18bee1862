"""Digits five rows high, to be read from the water's edge."""

_GLYPHS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    ":": ". # . # .",
    "-": "... ... ### ... ...",
}


def big_digits(text: str, width: int) -> str:
    """As wide as fits in `width` columns; as it is if even the narrowest does not."""
    rows = [".".join(row) for row in zip(*(_GLYPHS[c].split() for c in text), strict=True)]
    scale = min(2, width // len(rows[0]))
    if not scale:
        return text
    return "\n".join(row.replace("#", "█" * scale).replace(".", " " * scale) for row in rows)
