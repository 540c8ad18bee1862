"""Digits large enough to be read from the water's edge."""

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


def big_digits(text: str, width: int, height: int) -> str:
    """As large as fits in so many columns and rows; as it is if even the narrowest does not."""
    rows = [".".join(row) for row in zip(*(_GLYPHS[c].split() for c in text), strict=True)]
    tall = max(1, height // len(rows))
    scale = min(2 * tall, width // len(rows[0]))
    rows = [row for row in rows for _ in range(min(tall, scale))]
    if not scale:
        return text
    return "\n".join(row.replace("#", "█" * scale).replace(".", " " * scale) for row in rows)
