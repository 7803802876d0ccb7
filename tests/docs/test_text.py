"""The manual's lists agree with the package. MkDocs checks the links within the manual."""

import ast
import re

import pymc_dsge as dsge
from tests.docs.sources import PAGES, ROOT


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: pymc_dsge\.(\w+)$", page("docs/reference.md"), re.MULTILINE)
    assert sorted(listed) == sorted(dsge.__all__)


def test_the_readme_links_every_page_and_nothing_missing():
    linked = {ROOT / target for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page("README.md"))}
    assert not set(PAGES[1:]) - linked
    assert not [path for path in linked if not path.exists()]


def messages():
    for path in (ROOT / "pymc_dsge").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


def test_troubleshooting_quotes_real_messages():
    cells = re.findall(r"^\| (`.*?`) \|", page("docs/troubleshooting.md"), re.MULTILINE)
    quotes = [quote for cell in cells for quote in re.findall(r"`(.*?)`", cell)]
    known = "\n".join(messages())
    assert quotes
    assert not [quote for quote in quotes if not re.search(".*".join(map(re.escape, quote.split(" … "))), known)]
