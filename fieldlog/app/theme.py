"""The two themes: one for the laboratory, and black on white for sunlight."""

from textual.theme import Theme

from fieldlog.report.terminal import Palette

INDOOR = Theme(
    name="indoor",
    primary="#7cc4ff",
    secondary="#c5a3ff",
    accent="#ff7eb6",
    success="#7ee2a0",
    warning="#ffcc66",
    error="#ff8080",
    foreground="#eceff4",
    background="#12161c",
    surface="#1c222b",
    panel="#2c3542",
    dark=True,
    variables={
        "text-muted": "#aab3c0",
        "footer-key-foreground": "#7cc4ff",
        "block-cursor-foreground": "#12161c",
    },
)

SUNLIGHT = Theme(
    name="sunlight",
    primary="#00309a",
    secondary="#5a1a8a",
    accent="#a0004a",
    success="#005a1e",
    warning="#7a3b00",
    error="#b00000",
    foreground="#000000",
    background="#ffffff",
    surface="#ffffff",
    panel="#dedede",
    dark=False,
    variables={
        "text": "#000000",
        "text-muted": "#000000",
        "footer-key-foreground": "#00309a",
        "block-cursor-background": "#000000",
        "block-cursor-foreground": "#ffffff",
    },
)


def palette_of(theme: Theme) -> Palette:
    """The styles in which results are written."""
    muted = theme.variables["text-muted"]
    return Palette(f"bold {theme.primary}", str(theme.warning), f"bold {theme.error}", muted)
