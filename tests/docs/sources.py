"""The code that users are shown, and a way to run it cheaply."""

import functools
import inspect
import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.ipynb"))
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))

BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def pieces(path):
    """A script whole, a notebook's code cells or a page's `python` blocks, each as (name for tracebacks, source)."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return [(str(path), text)]
    if path.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
        return [(f"{path.name}, code cell {number}", "".join(cell["source"])) for number, cell in enumerate(cells, 1)]
    # Blank lines in front give each statement its line number in the page.
    return [(str(path), "\n" * text.count("\n", 0, block.start(1)) + block[1]) for block in BLOCK.finditer(text)]


def capped(function, **limits):
    """`function`, with these arguments at most their limits, also where they are left to their defaults."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def cheap(*arguments, **keywords):
        call = signature.bind(*arguments, **keywords)
        given = call.arguments | call.kwargs
        for name, limit in limits.items():
            value = min(limit, limit if given.get(name) is None else given[name])
            if name in signature.parameters:
                call.arguments[name] = value
            else:
                *_, rest = signature.parameters
                call.arguments[rest] = call.arguments.get(rest, {}) | {name: value}
        return function(*call.args, **call.kwargs)

    return cheap
