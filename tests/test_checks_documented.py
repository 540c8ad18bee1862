"""docs/checks.md lists each check code that the source raises, and no other."""

import re

from tests.support import ROOT

RAISED = re.compile(r'(?:\bcode ?= ?|\.(?:doubt|withhold)\(|doubts\.add\()\s*"([a-z-]+)"')


def test_the_page_and_the_source_agree():
    source = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "fieldlog").rglob("*.py"))
    page = (ROOT / "docs" / "checks.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `([a-z-]+)` \|", page.partition("\n## ")[2], re.MULTILINE))
    assert set(RAISED.findall(source)) - listed == set()
    assert {code for code in listed if f'"{code}"' not in source} == set()
