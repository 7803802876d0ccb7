"""A model's equations as LaTeX."""

import re

from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import Apply, Expression, Number, Symbol
from pymc_dsge.report.escape import escape_latex, is_plain_math, latex_math

GREEK = "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho sigma tau"
GREEK += " upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
RELATIONS = {"<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
TEMPLATES = {
    "/": r"\frac{%s}{%s}",
    "sqrt": r"\sqrt{%s}",
    "cbrt": r"\sqrt[3]{%s}",
    "abs": r"\left|%s\right|",
    "steady_state": r"\overline{%s}",
}
SUM, PRODUCT, POWER, ATOM = range(4)
# About what a line of print holds, in characters.
LINE_WIDTH = 80


def _date(shift: int) -> str:
    return f"t{shift:+d}" if shift else "t"


def _binding(expression: Expression) -> int:
    """How tightly an expression holds together in print."""
    if isinstance(expression, Apply):
        return {"+": SUM, "-": SUM, "*": PRODUCT, "/": POWER, "^": POWER}.get(expression.function, ATOM)
    if isinstance(expression, Number):
        return SUM if expression.value < 0 else PRODUCT if "e" in f"{expression.value:.12g}" else ATOM
    return ATOM


class _Writer:
    def __init__(self, spec: Specification) -> None:
        dated = spec.variables + spec.shocks + spec.deterministic_shocks
        self.dated = {declared.name for declared in dated} | set(spec.trends)
        self.tex = {declared.name: declared.tex for declared in dated + spec.parameters}

    def name(self, name: str) -> str:
        tex = self.tex.get(name)
        if tex is not None and is_plain_math(tex):
            return f"{{{tex}}}"
        return (
            rf"{{\{name}}}"
            if name in GREEK.split()
            else name
            if len(name) == 1 and name.isalpha()
            else latex_math(None, name)
        )

    def __call__(self, expression: Expression, at_least: int = SUM, dates: bool = True) -> str:
        if isinstance(expression, Number):
            text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{expression.value:.12g}")
        elif isinstance(expression, Symbol):
            text = self.name(expression.name)
            text += f"_{{{_date(expression.shift)}}}" if dates and expression.name in self.dated else ""
        else:
            text = self._apply(expression.function, expression.arguments, dates)
        return rf"\left({text}\right)" if _binding(expression) < at_least else text

    def _apply(self, function: str, arguments: tuple[Expression, ...], dates: bool) -> str:
        first = arguments[0]
        if function == "-":
            return "-" + self(first, PRODUCT, dates)
        if function == "*":
            return r" \cdot ".join(self(argument, PRODUCT, dates) for argument in arguments)
        if function == "^":
            return f"{{{self(first, ATOM, dates)}}}^{{{self(arguments[1], SUM, dates)}}}"
        parts = [self(argument, SUM, dates and function != "steady_state") for argument in arguments]
        if function == "+":
            return parts[0] + "".join(f" - {part[1:]}" if part[0] == "-" else f" + {part}" for part in parts[1:])
        if function == "expectation" and isinstance(first, Number):
            return rf"\mathrm{{E}}_{{{_date(int(first.value))}}}\left[{parts[1]}\right]"
        if function in RELATIONS:
            return rf"\left[{parts[0]} {RELATIONS[function]} {parts[1]}\right]"
        if function in TEMPLATES:
            return TEMPLATES[function] % tuple(parts)
        return rf"\operatorname{{{function}}}\left({', '.join(parts)}\right)"


def _width(latex: str) -> float:
    """Roughly the characters in print: a command is one, an index is narrow, and a fraction's halves are stacked."""
    latex = re.sub(r"\\(left|right|text|operatorname|overline|hat|bar|tilde)(?![a-z])|\s", "", latex)
    latex = re.sub(r"[_^]\{([^{}]*)\}", lambda index: "x" * round(0.7 * len(index[1])), latex)
    stacked = 0.6 if r"\frac" in latex else 1.0
    return stacked * len(re.sub(r"[{}_^]", "", re.sub(r"\\[A-Za-z]+", "x", re.sub("[-+=]", "xxx", latex))))


def _terms(expression: Expression) -> list[Expression]:
    if isinstance(expression, Apply) and expression.function == "+":
        return [term for argument in expression.arguments for term in _terms(argument)]
    return [expression]


def _display(write: _Writer, left: Expression, relation: str, right: Expression, dates: bool) -> str:
    """One line if it fits; else several, broken between the terms of the two sides."""
    whole = f"{write(left, dates=dates)} &{relation} {write(right, dates=dates)}"
    if _width(whole) <= LINE_WIDTH:
        return whole
    pieces = []
    for lead, side in (("", left), (f"{relation} ", right)):
        first, *others = (write(term, dates=dates) for term in _terms(side))
        pieces += [lead + first, *(f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in others)]
    lines = [[pieces[0]]]
    for piece in pieces[1:]:
        if sum(map(_width, [*lines[-1], piece])) > LINE_WIDTH:
            lines.append([r"\quad"])
        lines[-1].append(piece)
    return " \\notag \\\\\n".join("& " + " ".join(line) for line in lines)


def equations_to_latex(specification: Specification, static: bool = False) -> str:
    """The model-local definitions, then the dynamic or the static equations.

    Each has its own ``align`` environment: in a shared one, the widest left and right sides would add up.
    """
    write, left_out = _Writer(specification), "dynamic" if static else "static"
    rows: list[tuple[str | None, str]] = [
        (None, _display(write, Symbol(local.name), r"\equiv", local.value, not static) + r" \notag")
        for local in specification.model_locals
    ]
    rows += [
        (equation.tags.get("name"), _display(write, equation.left, "=", equation.right, not static))
        for equation in specification.equations
        if left_out not in equation.tags
    ]
    return "".join(
        (rf"\noindent\text{{{escape_latex(name)}}}" + "\n" if name else "")
        + f"\\begin{{align}}\n{row}\n\\end{{align}}\n"
        for name, row in rows
    )
