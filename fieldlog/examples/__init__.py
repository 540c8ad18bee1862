"""Worked examples that ship with the package: one to a folder, each with an `about.txt`."""

from importlib.resources import files
from pathlib import Path

from fieldlog.errors import FieldlogError

_ABOUT = "about.txt"


def examples() -> dict[str, str]:
    """Each example's name and its text: a summary line, the credit, and commands to try."""
    return {
        folder.name: (folder / _ABOUT).read_text(encoding="utf-8").strip()
        for folder in sorted(files(__name__).iterdir(), key=lambda folder: folder.name)
        if (folder / _ABOUT).is_file()
    }


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy its files into the folder. A file there that differs is never overwritten."""
    if name not in examples():
        raise FieldlogError(
            f"There is no example {name!r}.", f"Choose from: {', '.join(examples())}."
        )
    contents = {
        folder / source.name: source.read_bytes()
        for source in (files(__name__) / name).iterdir()
        if source.is_file() and source.name != _ABOUT
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise FieldlogError(f"{path} exists already.", "Move it, or use another folder.")
    for path, content in contents.items():
        path.write_bytes(content)
    return sorted(contents)
