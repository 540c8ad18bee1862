"""What tests, validation and benchmarks share."""

from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "fieldlog" / "examples"
PUBLIC = ROOT.parent / "shared" / "data" / "public"


def public(name):
    """One of other people's files, which the project may not ship. Skips the test without it."""
    if not (PUBLIC / name).exists():
        pytest.skip(f"{name} is other people's data and is not part of the project")
    return PUBLIC / name


@dataclass(frozen=True)
class Figure:
    """One row of docs/validation.md or docs/benchmarks.md.

    Each module in tests/validation and tests/benchmarks has a docstring (a title line, then the
    method) and a function `figures()` that yields these.
    """

    what: str
    measured: str
    target: str = ""
    holds: bool | None = None  # None: reported, with no target
