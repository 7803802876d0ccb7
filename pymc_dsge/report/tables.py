"""One table type for every summary, shown as text, HTML or LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from pymc_dsge.deferred import pd, xr
from pymc_dsge.report.escape import escape_html, escape_latex, latex_label

TEXT_WIDTH = 120
# What fits an A4 page with margins of 2 cm, in characters and rows.
PAGE_WIDTH, PAGE_ROWS = 92, 50


class Table:
    """A titled table that prints as text, shows as HTML in a notebook, and exports to LaTeX.

    Parameters
    ----------
    title
        The heading, and the caption in LaTeX.
    data
        A DataFrame or Series, or a DataArray with one or two dimensions, the first of which labels the rows.
    notes
        Sentences under the table.
    number_format
        A format specification such as ``".3f"``, or a mapping from column to one. By default numbers have four
        decimals, and an exponent if they are very large or small. Integers and text are shown as they are.
    tex_names
        TeX names, without dollar signs, that replace row and column labels in LaTeX.
    missing
        What stands for NaN and None.

    Attributes
    ----------
    frame
        The unrounded contents as a DataFrame. ``table[column]`` is short for ``table.frame[column]``.
    """

    def __init__(
        self,
        title: str,
        data: pd.DataFrame | pd.Series | xr.DataArray,
        notes: str | Iterable[str] = (),
        number_format: str | Mapping[Any, str] | None = None,
        *,
        tex_names: Mapping[str, str] | None = None,
        missing: str = "NaN",
    ) -> None:
        if isinstance(data, xr.DataArray):
            data = data.to_series() if data.ndim == 1 else data.to_pandas()
        if isinstance(data, pd.Series):
            data = data.to_frame("value" if data.name is None else data.name)
        self.title = title
        self.frame: pd.DataFrame = data
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)
        self._number_format = number_format
        self._tex_names = dict(tex_names or {})
        self._missing = missing

    def __getitem__(self, column: Any) -> pd.Series:
        return self.frame[column]

    def __repr__(self) -> str:
        columns = list(map(_padded, self._columns(str, str), self._on_left()))
        blocks = []
        for panel in _panels(columns, TEXT_WIDTH):
            header, *rows = ("  ".join(row) for row in zip(*(columns[i] for i in panel), strict=True))
            blocks.append("\n".join(line.rstrip() for line in [header, "-" * len(header), *rows]))
        return "\n".join(filter(None, [self.title, "\n\n".join(blocks), *self.notes]))

    def _repr_html_(self) -> str:
        sides = ["left" if left else "right" for left in self._on_left()]

        def line(cells: Iterable[str], tag: str) -> str:
            styled = zip(["th", *[tag] * (len(sides) - 1)], sides, cells, strict=True)
            return (
                "<tr>" + "".join(f'<{t} style="text-align:{side}">{cell}</{t}>' for t, side, cell in styled) + "</tr>"
            )

        header, *rows = zip(*self._columns(escape_html, escape_html), strict=True)
        lines = ["<table>", f"<caption>{escape_html(self.title)}</caption>", f"<thead>{line(header, 'th')}</thead>"]
        lines += ["<tbody>", *(line(row, "td") for row in rows), "</tbody>", "</table>"]
        return "\n".join([*lines, *(f"<p><small>{escape_html(note)}</small></p>" for note in self.notes)])

    def to_latex(self) -> str:
        """A ``table`` environment for a document that loads ``booktabs``; several, if one would not fit a page."""
        columns = self._columns(lambda name: latex_label(self._tex_names.get(name), name), _latex_cell)
        sides = ["l" if left else "r" for left in self._on_left()]
        pieces: list[list[str]] = []
        for panel in _panels(self._columns(str, str), PAGE_WIDTH):
            header, *rows = (" & ".join(row) + r" \\" for row in zip(*(columns[i] for i in panel), strict=True))
            for start in range(0, len(rows) or 1, PAGE_ROWS):
                title = escape_latex(self.title) + " (continued)" * bool(pieces)
                lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{title}}}"]
                lines += [rf"\begin{{tabular}}{{{''.join(sides[i] for i in panel)}}}", r"\toprule", header, r"\midrule"]
                pieces.append([*lines, *rows[start : start + PAGE_ROWS], r"\bottomrule", r"\end{tabular}"])
        pieces[-1] += [rf"\par\smallskip{{\footnotesize {escape_latex(note)}}}" for note in self.notes]
        return "".join("\n".join([*lines, r"\end{table}", ""]) for lines in pieces)

    def _on_left(self) -> list[bool]:
        """For the row labels and each column, whether it is text. Numbers stand on the right."""
        return [True, *(pd.api.types.infer_dtype(values) == "string" for _, values in self.frame.items())]

    def _columns(self, write_label: Callable[[str], str], write_cell: Callable[[str], str]) -> list[list[str]]:
        """The row labels and then each column, all headed by their own label."""
        corner = tuple(name for name in self.frame.index.names if name is not None)
        columns = [[write_label(_label(entry)) for entry in [corner, *self.frame.index]]]
        for name, values in self.frame.items():
            spec = self._number_format.get(name) if isinstance(self._number_format, Mapping) else self._number_format
            columns.append([write_label(_label(name)), *(write_cell(self._cell(value, spec)) for value in values)])
        return columns

    def _cell(self, value: Any, spec: str | None) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return self._missing
        if isinstance(value, Integral | np.bool_) or not isinstance(value, Real):
            return _label(value)
        size = abs(float(value))
        # Below 1e-12 a number is rounding error, and an exponent would only draw the eye to it.
        text = format(value, spec or (".2e" if 1e-12 < size < 1e-3 or size >= 1e7 else ".4f"))
        return text.removeprefix("-") if not text.strip("-0.%") else text


def _label(entry: Any) -> str:
    if isinstance(entry, tuple):
        return " ".join(map(_label, entry))
    return str(entry).removesuffix(" 00:00:00")


def _panels(columns: list[list[str]], width: int) -> list[list[int]]:
    """The columns' numbers in groups that fit `width`, each led by the row labels."""
    widths, panels = [max(map(len, column)) for column in columns], [[0]]
    for number in range(1, len(columns)):
        if len(panels[-1]) > 1 and sum(widths[other] + 2 for other in panels[-1]) + widths[number] > width:
            panels.append([0])
        panels[-1].append(number)
    return panels


def _padded(cells: list[str], left: bool) -> list[str]:
    width = max(map(len, cells))
    return [cell.ljust(width) if left else cell.rjust(width) for cell in cells]


def _latex_cell(text: str) -> str:
    if text.startswith("-") and (text[1:2].isdigit() or text == "-inf"):
        return "$-$" + escape_latex(text[1:])
    return escape_latex(text)
