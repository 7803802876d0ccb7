"""Sentences and tables shown together, as text and in a notebook."""

from collections.abc import Sequence

from pymc_dsge.report.escape import escape_html
from pymc_dsge.report.tables import Table

Part = str | Table


def page_text(parts: Sequence[Part]) -> str:
    """Sentences on lines of their own, and a blank line around each table."""
    text = "\n".join(part if isinstance(part, str) else f"\n{part!r}\n" for part in parts)
    return text.replace("\n\n\n", "\n\n").strip("\n")


def page_html(parts: Sequence[Part]) -> str:
    paragraph = '<p style="white-space:pre-wrap">{}</p>'
    return "\n".join(paragraph.format(escape_html(p)) if isinstance(p, str) else p._repr_html_() for p in parts)
